// `loop.each`: a pool of lanes that settles only when all of its steps have.
import { checkFunction, checkInteger, checkObject, optional } from '../../base/validate';
import type { OverOptions } from './over';
import { Progress, type OnProgress } from './progress';
import { Pulls, type Stoppable } from './pulls';
import { checkItems, type Items } from './sources';

export interface EachOptions<T> extends OverOptions<T> {
  /** How many steps may run at once. Default 1. */
  concurrency?: number | undefined;
  /**
   * Gets the place to resume from: the last item before the first that is not done. A step
   * is done if it resolves while `loop.cancelled` is false. It may be async; its calls never overlap,
   * and the last has settled before `each` does.
   */
  onProgress?: OnProgress<T> | undefined;
}

type Step<T> = (item: T, index: number) => unknown;

/** How many items there are, where that can be known without pulling. */
function sizeOf(items: unknown): number | undefined {
  if (Array.isArray(items)) return items.length;
  return items instanceof Set || items instanceof Map ? items.size : undefined;
}

function toError(errors: unknown[]): unknown {
  if (errors.length === 1) return errors[0];
  return new AggregateError(errors, `loop.each failed with ${errors.length} errors`);
}

/** The steps of one call of `each`. One function starts them all, so they start in the items' order. */
class Pool<T> {
  readonly #stoppable: Stoppable;
  readonly #pulls: Pulls<T>;
  readonly #step: Step<T>;
  readonly #progress: Progress<T> | undefined;
  readonly #errors: unknown[] = [];
  #started = 0;
  #running = 0;
  /** A step has ended with the loop's own abort. */
  #cutShort = false;
  #closing: Promise<unknown> | undefined;
  #stopStarting = (): void => undefined;
  #wake: (() => void) | undefined;

  constructor(stoppable: Stoppable, pulls: Pulls<T>, step: Step<T>, onProgress?: OnProgress<T>) {
    this.#stoppable = stoppable;
    this.#pulls = pulls;
    this.#step = step;
    this.#progress = onProgress && new Progress(onProgress, this.#fail);
  }

  /** Resolves to the number of steps that it has run, or to undefined if one of them is not done. */
  async run(concurrency: number): Promise<number | undefined> {
    await new Promise<void>((resolve) => {
      this.#stopStarting = resolve;
      void this.#startAll(concurrency).catch(this.#fail).then(resolve);
    });
    while (this.#running > 0) await this.#someStepsEnd();
    await this.#progress?.reporting;
    await this.#closing;
    if (this.#hasFailed()) throw toError(this.#errors);
    return this.#cutShort || this.#progress?.isAllDone === false ? undefined : this.#started;
  }

  async #startAll(concurrency: number): Promise<void> {
    await Promise.resolve(); // so that `each` has returned before its first step
    for (let lanes = 0; !this.#hasFailed();) {
      let pulled = this.#pulls.next();
      if (pulled instanceof Promise) pulled = await pulled;
      if (pulled.done) return;
      if (this.#hasFailed()) return this.#pulls.putBack(pulled.value);
      this.#start(pulled.value, this.#started++);
      if (this.#running >= concurrency) {
        await this.#someStepsEnd();
      } else if (this.#running > lanes) {
        // Quick steps may end before a lane is added, so a large `concurrency` costs nothing by itself.
        lanes = this.#running;
        await Promise.resolve();
      }
    }
  }

  #start(item: T, index: number): void {
    const [step, progress] = [this.#step, this.#progress];
    const place = progress?.begin(item, index);
    const onResolved = () => {
      if (place !== undefined && !this.#stoppable.loop.cancelled) progress?.done(place);
      this.#endStep();
    };
    try {
      Promise.resolve(step(item, index)).then(onResolved, this.#onRejected);
      this.#running++;
    } catch (error) {
      this.#fail(error);
    }
  }

  readonly #onRejected = (error: unknown): void => {
    this.#fail(error);
    this.#endStep();
  };

  #endStep(): void {
    this.#running--;
    this.#wake?.();
    this.#wake = undefined;
  }

  #someStepsEnd(): Promise<void> {
    return new Promise((resolve) => (this.#wake = resolve));
  }

  #hasFailed(): boolean {
    return this.#errors.length > 0;
  }

  readonly #fail = (error: unknown): void => {
    if (this.#stoppable.isOwnAbort(error)) {
      this.#cutShort = true;
      return;
    }
    if (this.#errors.push(error) > 1) return;
    this.#closing = this.#pulls.abandon()?.catch((error: unknown) => this.#errors.push(error));
    if (this.#closing === undefined) this.#stopStarting();
  };
}

export function each<T>(
  stoppable: Stoppable,
  items: Items<T>,
  step: Step<T>,
  options: EachOptions<T>,
): Promise<boolean> {
  checkItems(items);
  checkFunction('step', step);
  const given = checkObject('options', options, ['concurrency', 'onLate', 'onProgress']);
  const { concurrency = 1 } = given;
  if (concurrency !== Infinity)
    checkInteger('concurrency', concurrency, 1, Number.MAX_SAFE_INTEGER);
  const onProgress = optional('onProgress', given.onProgress, checkFunction);
  const pulls = new Pulls(stoppable, items, optional('onLate', given.onLate, checkFunction));
  return new Pool(stoppable, pulls, step, onProgress)
    .run(concurrency)
    .then((done) => done !== undefined && (pulls.exhausted || done === sizeOf(items)));
}
