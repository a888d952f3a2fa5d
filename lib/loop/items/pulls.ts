// Pulls items from one source for any number of lanes. It asks the loop before each pull, so that no
// item is taken and then dropped, and a stop need not wait for the next item.
import { nextTurn, Pacer } from '../../base/clock';
import { warn } from '../../base/warn';
import { DONE, openSource, pauseIfReadline, type Items, type Source } from './sources';

/** What pulling needs of a loop. */
export interface Stoppable {
  readonly loop: { readonly run: boolean; readonly cancelled: boolean };
  /** Calls `callback` when `run` turns false. Returns the way to undo that. */
  onHalt(callback: () => void): () => void;
  isOwnAbort(error: unknown): boolean;
  /** Has an error printed if the thread ends, as a body's is. Returns the way to undo that. */
  withhold(error: unknown): (() => void) | undefined;
}

export type OnLate<T> = (item: T) => unknown;

/** `wasPulling` if the stop has ended a pull, whose item no lane will get. */
type OnCut = (wasPulling: boolean) => void;

type Pulled<T> = IteratorResult<T, undefined>;

function isFromClosing(error: unknown): boolean {
  return (error as { code?: unknown } | null | undefined)?.code === 'ERR_STREAM_PREMATURE_CLOSE';
}

export class Pulls<T> {
  /** The source has said that it has no more items. */
  exhausted = false;
  readonly #stoppable: Stoppable;
  readonly #items: Items<T>;
  readonly #onLate: OnLate<T> | undefined;
  readonly #onCut: OnCut | undefined;
  readonly #pacer = new Pacer();
  #source: Source<T> | undefined;
  #ended = false;
  #closing = false;
  #abandoned = false;
  #hasEndedPull = false;
  /** How many requests are unanswered. They are served one at a time. */
  #unanswered = 0;
  /** The answer to the newest request, behind which the next one queues. */
  #lastRequest: Promise<unknown> = Promise.resolve();
  /** Ends the pull that is waiting, if there is one and it can be ended. */
  #endWait: (() => void) | undefined;
  /** A pull is waiting that no stop can end. */
  #waitsPlainly = false;

  /** `onCut` is called in the async context of each request that the stop has left with no item. */
  constructor(stoppable: Stoppable, items: Items<T>, onLate?: OnLate<T>, onCut?: OnCut) {
    this.#stoppable = stoppable;
    this.#items = items;
    this.#onLate = onLate;
    this.#onCut = onCut;
  }

  /** The next item, with no promise if it is there already. It never throws, but may reject. */
  next(): Pulled<T> | Promise<Pulled<T>> {
    return this.#serve(this.#pull);
  }

  /** What `break` does. It ends another lane's waiting pull as a stop would. */
  async close(): Promise<void> {
    this.#closing = true;
    this.#endWait?.();
    await this.#serve(() => this.#end());
  }

  /**
   * `close` that gives up a waiting pull of any source, for a reader that will take no more. If the
   * result is undefined, that pull may never be answered, and there is nothing to wait for.
   */
  abandon(): Promise<void> | undefined {
    this.#abandoned = true;
    if (!this.#waitsPlainly) return this.close();
    this.#ended = true;
    this.#closeLate(() => this.#source?.close());
    return undefined;
  }

  /** Gives `onLate` an item that was pulled, and that no step will get. */
  async putBack(item: T): Promise<void> {
    if (this.#onLate === undefined) {
      warn('an item came after a step had failed, and was not started. onLate can put it back.');
    }
    try {
      await this.#onLate?.(item);
    } catch (error) {
      warn(`onLate failed: ${String(error)}`);
    }
  }

  #serve(request: () => Pulled<T> | Promise<Pulled<T>>): Pulled<T> | Promise<Pulled<T>> {
    const answer = this.#unanswered > 0 ? this.#lastRequest.then(request, request) : request();
    if (!(answer instanceof Promise)) return answer;
    this.#unanswered++;
    return (this.#lastRequest = answer.then(this.#onAnswer, this.#onFailure));
  }

  readonly #onAnswer = (result: Pulled<T>): Pulled<T> => {
    const isLate = this.#noteAnswer();
    if (result.done) return this.#finish();
    if (!isLate) return result;
    void this.putBack(result.value);
    return DONE;
  };

  readonly #onFailure = (error: unknown): Pulled<T> => {
    const isLate = this.#noteAnswer();
    this.#ended = this.#hasEndedPull = true;
    if (isLate) this.#onLateError(error, true);
    else if (!this.#stoppable.isOwnAbort(error)) throw error;
    return this.#finish();
  };

  /** True if the answer is to a pull that `abandon` has given up. */
  #noteAnswer(): boolean {
    const isLate = this.#waitsPlainly && this.#abandoned;
    this.#waitsPlainly = false;
    this.#unanswered--;
    return isLate;
  }

  // Throwing would cut the loop's clean-up, and nobody is left to catch it.
  #onLateError(error: unknown, wasClosed: boolean): void {
    if (this.#stoppable.isOwnAbort(error) || (wasClosed && isFromClosing(error))) return;
    warn(`the source of a stopped loop failed: ${String(error)}`);
  }

  /** Closes a source whose pull was given up. A slow close is not waited for. */
  #closeLate(close: () => unknown): void {
    new Promise((closed) => {
      closed(close());
    }).catch((error: unknown) => {
      this.#onLateError(error, true);
    });
  }

  #finish(): Pulled<T> {
    this.exhausted ||= !this.#ended;
    this.#ended = true;
    if (this.exhausted || this.#stoppable.loop.run) return DONE;
    pauseIfReadline(this.#items);
    if (!this.#closing) this.#onCut?.(this.#hasEndedPull);
    return DONE;
  }

  readonly #pull = (): Pulled<T> | Promise<Pulled<T>> => {
    if (this.#source === undefined || !this.#pacer.due) return this.#pullNow();
    return this.#pacer.turn().then(() => this.#pullNow());
  };

  #pullNow(): Pulled<T> | Promise<Pulled<T>> {
    if (this.#ended || this.#closing || !this.#stoppable.loop.run) return this.#end();
    try {
      const source = (this.#source ??= openSource(this.#items));
      const result = source.next() as Pulled<T> | Promise<Pulled<T>>;
      if (!(result instanceof Promise)) return result.done ? this.#finish() : result;
      this.#waitsPlainly = source.interrupt === undefined && this.#onLate === undefined;
      return this.#waitsPlainly ? result : this.#wait(source, result);
    } catch (error) {
      // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors
      return Promise.reject(error);
    }
  }

  async #end(): Promise<Pulled<T>> {
    if (this.#ended) return DONE;
    this.#ended = true;
    await this.#source?.close();
    return DONE;
  }

  /** A stop ends this wait where that is known to be safe. With `onLate` it gives up any wait. */
  #wait(source: Source<T>, pull: Promise<Pulled<T>>): Promise<Pulled<T>> {
    return new Promise((resolve, reject) => {
      let [answered, interrupted, givenUp] = [false, false, false];
      const giveUp = () => {
        givenUp = this.#ended = this.#hasEndedPull = true;
        resolve(DONE);
      };
      const end = (how: () => unknown) => {
        giveUp();
        if (interrupted) return;
        interrupted = true;
        this.#closeLate(how);
      };
      const endWait = () => {
        const { interrupt } = source;
        if (this.#onLate !== undefined || this.#abandoned) giveUp();
        if (interrupt === undefined) {
          if (givenUp) end(() => source.close());
          return;
        }
        // An item that the source has just been given comes before the next turn.
        void nextTurn().then(() => {
          if (givenUp || !answered) end(interrupt);
        });
      };
      this.#endWait = endWait;
      const undo = this.#stoppable.onHalt(endWait);
      const noteAnswer = () => {
        answered = true;
        this.#endWait = undefined;
        undo();
      };
      pull.then(
        (result) => {
          noteAnswer();
          if (!givenUp) resolve(result);
          else if (!result.done) void this.putBack(result.value);
        },
        (error: unknown) => {
          noteAnswer();
          if (givenUp) this.#onLateError(error, interrupted);
          // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors
          else reject(error);
        },
      );
      // The source's own code may have noticed the stop, before there was a wait to end.
      if (!this.#stoppable.loop.run) endWait();
    });
  }
}
