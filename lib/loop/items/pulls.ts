// Pulls items from one source for any number of lanes. It asks the loop before each pull, so that no
// item is taken and then dropped, and a stop need not wait for the next item.
//
// It answers through callbacks, since promises would be most of what an item costs.
import { nextTurn, Pacer } from '../../base/clock';
import { wrongType, type Failure } from '../../base/errors';
import { headline, tellFailure } from '../../base/tell';
import { warn } from '../../base/warn';
import type { Loop } from './nesting';
import { DONE, openSource, pauseIfReadline, type Items, type Source } from './sources';

/** What pulling needs of a loop. */
export interface Stoppable {
  readonly loop: Loop;
  /** Calls `callback` when `run` turns false. Returns the way to undo that. */
  onHalt(callback: () => void): () => void;
  isOwnAbort(error: unknown): boolean;
  /** Has an error printed if the thread ends, as a body's is. Returns the way to undo that. */
  withhold(error: unknown): (() => void) | undefined;
}

export type OnLate<T> = (item: T) => unknown;

/** The source has failed. */
export class Failed implements Failure {
  constructor(readonly error: unknown) {}
}

export type Answer<T> = IteratorResult<T, undefined> | Failed;

type Taker<T> = (answer: Answer<T>) => void;

function isFromClosing(error: unknown): boolean {
  return (error as { code?: unknown } | null | undefined)?.code === 'ERR_STREAM_PREMATURE_CLOSE';
}

export class Pulls<T> {
  /** The source has ended before any stop. A later end proves nothing: the stop may have caused it. */
  exhausted = false;
  /** A pull has failed or was given up, so no lane got its item. */
  hasLostPull = false;
  isClosed = false;
  readonly #stoppable: Stoppable;
  readonly #items: Items<T>;
  readonly #onLate: OnLate<T> | undefined;
  readonly #pacer = new Pacer();
  /** Who waits for the next answer, and who queues behind it. */
  #taker: Taker<T> | undefined;
  readonly #queue: Taker<T>[] = [];
  #source: Source<T> | undefined;
  #hasEnded = false;
  #isAbandoned = false;
  #isWaiting = false;
  #wasInterrupted = false;
  #undoOnHalt: (() => void) | undefined;

  constructor(stoppable: Stoppable, items: Items<T>, onLate?: OnLate<T>) {
    this.#stoppable = stoppable;
    this.#items = items;
    this.#onLate = onLate;
  }

  /** The next answer, if it is there already. If not, the caller must call `wait` at once. */
  next(): Answer<T> | undefined {
    return this.#taker === undefined ? this.#pull() : undefined;
  }

  wait(taker: Taker<T>): void {
    if (this.#taker === undefined) this.#taker = taker;
    else this.#queue.push(taker);
  }

  /** What `break` does. It ends another lane's waiting pull as a stop would. */
  async close(): Promise<void> {
    this.isClosed = true;
    this.#endWait();
    const answer = this.next() ?? (await new Promise<Answer<T>>(this.wait.bind(this)));
    if (answer instanceof Failed) throw answer.error;
  }

  /** `close` that gives up a waiting pull of any source, for a reader that will take no more. */
  abandon(): Promise<void> {
    this.#isAbandoned = true;
    return this.close();
  }

  /** Gives the answer to the first taker, and pulls for the others. */
  #serve(answer: Answer<T> | undefined): void {
    while (answer !== undefined) {
      const taker = this.#taker;
      const hasOthers = this.#queue.length > 0;
      this.#taker = hasOthers ? this.#queue.shift() : undefined;
      taker?.(answer);
      answer = hasOthers ? this.#pull() : undefined;
    }
  }

  #pull(): Answer<T> | undefined {
    if (this.#hasEnded) return DONE;
    // Closing takes no turn, so that a failed `each` with no other step rejects before its error is told.
    if (this.#source === undefined || this.isClosed || !this.#pacer.due) return this.#pullNow();
    void this.#pacer.turn().then(() => {
      this.#serve(this.#pullNow());
    });
    return undefined;
  }

  #pullNow(): Answer<T> | undefined {
    const { loop } = this.#stoppable;
    try {
      if (this.isClosed || !loop.run) {
        Promise.resolve(this.#source?.close()).then(this.#onClosed, this.#onFailedClosing);
        return undefined;
      }
      const result = (this.#source ??= openSource(this.#items)).next();
      if (!(result instanceof Promise)) return this.#check(result);
      result.then(this.#onResult, this.#onError);
      this.#undoOnHalt ??= this.#stoppable.onHalt(this.#endWait);
      // The source's own code may have noticed the stop, before there was a wait to end.
      if (!(loop.run as boolean)) void Promise.resolve().then(this.#endWait);
      this.#isWaiting = true;
      return undefined;
    } catch (error) {
      return this.#fail(error);
    }
  }

  #check(result: IteratorResult<T>): Answer<T> {
    if (!result.done) return result;
    this.exhausted = this.#stoppable.loop.run;
    return this.#end();
  }

  #fail(error: unknown): Answer<T> {
    this.hasLostPull = true;
    const done = this.#end();
    return this.#stoppable.isOwnAbort(error) ? done : new Failed(error);
  }

  #end(): Answer<T> {
    this.#hasEnded = true;
    this.#undoOnHalt?.();
    if (!this.exhausted && !this.#stoppable.loop.run) pauseIfReadline(this.#items);
    return DONE;
  }

  readonly #onClosed = (): void => {
    this.#serve(this.#end());
  };

  readonly #onFailedClosing = (error: unknown): void => {
    this.#serve(this.#fail(error));
  };

  readonly #onResult = (result: IteratorResult<T>): void => {
    if (typeof result !== 'object' || (result as unknown) === null) {
      this.#onError(wrongType("the result of the iterator's next()", 'an object', result));
    } else if (this.#isWaiting) {
      this.#isWaiting = false;
      this.#serve(this.#check(result));
    } else if (!result.done) {
      void this.#putBack(result.value);
    }
  };

  readonly #onError = (error: unknown): void => {
    if (this.#isWaiting) {
      this.#isWaiting = false;
      this.#serve(this.#fail(error));
    } else {
      this.#onLateError(error);
    }
  };

  /** A stop ends a wait where that is known to be safe. With `onLate` it gives up any wait. */
  readonly #endWait = (): void => {
    const source = this.#source;
    if (!this.#isWaiting || source === undefined) return;
    const { interrupt } = source;
    const givesUp = this.#onLate !== undefined || this.#isAbandoned;
    if (givesUp) this.#giveUp();
    if (interrupt === undefined) {
      if (givesUp) this.#interrupt(() => source.close());
      return;
    }
    // An item that the source has just been given comes before the next turn.
    void nextTurn().then(() => {
      if (givesUp || this.#isWaiting) this.#interrupt(interrupt);
    });
  };

  #giveUp(): void {
    if (!this.#isWaiting) return;
    this.#isWaiting = false;
    this.hasLostPull = true;
    this.#serve(this.#end());
  }

  /** Gives the pull up, and closes its source. A slow close is not waited for. */
  #interrupt(close: () => unknown): void {
    this.#giveUp();
    if (this.#wasInterrupted) return;
    this.#wasInterrupted = true;
    new Promise((closed) => {
      closed(close());
    }).catch(this.#onLateError);
  }

  // Throwing would cut the loop's clean-up, and nobody is left to catch it.
  readonly #onLateError = (error: unknown): void => {
    if (this.#stoppable.isOwnAbort(error) || (this.#wasInterrupted && isFromClosing(error))) return;
    warn(`the source of a stopped loop failed: ${headline(error)}`);
  };

  /** Gives `onLate` an item that was pulled, and that no step will get. */
  async #putBack(item: T): Promise<void> {
    if (this.#onLate === undefined) {
      warn('an item came after a step had failed, and was not started. onLate can put it back.');
    }
    try {
      await this.#onLate?.(item);
    } catch (error) {
      tellFailure('onLate failed', error);
    }
  }
}
