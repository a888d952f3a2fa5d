// `onProgress` of `loop.each`: finds the newest item that is done together with all before it.
//
// The steps that are not done form a list, in the order of their items. Between two of them lies a
// run of items that are done, and only the last item of a run can ever be reported. So the memory
// depends on the number of steps under way, and not on how far the others are ahead of a slow one.
import { isThenable } from '../../base/validate';

export type OnProgress<T> = (item: T, index: number) => unknown;

/** One step. */
export interface Place<T> {
  readonly item: T;
  readonly index: number;
  earlier: Place<T> | undefined;
  later: Place<T> | undefined;
  /** The last item of the run that follows this step. */
  doneAfter: Place<T> | undefined;
}

export class Progress<T> {
  /** Settles when `onProgress` has had all that there is to report by then. It never rejects. */
  reporting: Promise<void> | undefined;
  readonly #onProgress: OnProgress<T>;
  readonly #onFailure: (error: unknown) => void;
  #newest: Place<T> | undefined;
  /** What to report when the call under way has settled. */
  #unreported: Place<T> | undefined;
  #hasFailed = false;

  /** After `onProgress` has failed, it is not called again. */
  constructor(onProgress: OnProgress<T>, onFailure: (error: unknown) => void) {
    this.#onProgress = onProgress;
    this.#onFailure = onFailure;
  }

  /** Call it in the order of the items. A step that is never `done` keeps the cursor before it. */
  begin(item: T, index: number): Place<T> {
    const earlier = this.#newest;
    const place = { item, index, earlier, later: undefined, doneAfter: undefined };
    if (earlier !== undefined) earlier.later = place;
    return (this.#newest = place);
  }

  done(place: Place<T>): void {
    const { earlier, later, doneAfter: last = place } = place;
    place.earlier = place.later = undefined; // or a place that is kept would keep its neighbours
    if (later === undefined) this.#newest = earlier;
    else later.earlier = earlier;
    if (earlier === undefined) {
      this.#report(last);
    } else {
      earlier.later = later;
      earlier.doneAfter = last;
    }
  }

  #report(place: Place<T>): void {
    if (this.#hasFailed) return;
    if (this.reporting !== undefined) {
      this.#unreported = place;
      return;
    }
    try {
      const onProgress = this.#onProgress;
      const result = onProgress(place.item, place.index);
      if (isThenable(result)) this.reporting = this.#reportAfter(result);
    } catch (error) {
      this.#fail(error);
    }
  }

  async #reportAfter(call: PromiseLike<unknown>): Promise<void> {
    const onProgress = this.#onProgress;
    try {
      await call;
      for (let place; (place = this.#unreported);) {
        this.#unreported = undefined;
        await onProgress(place.item, place.index);
      }
    } catch (error) {
      this.#fail(error);
    }
    this.reporting = undefined;
  }

  #fail(error: unknown): void {
    this.#hasFailed = true;
    this.#onFailure(error);
  }
}
