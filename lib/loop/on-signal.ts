// Gives a loop's events to its `onSignal`, in order, and keeps its errors from cutting a step.
import type { Failure } from '../base/errors';
import { isThenable } from '../base/validate';
import { native } from '../core/binding';
import type { SignalEvent } from '../core/events';
import type { SignalName } from '../core/names';
import type { Receiver } from '../core/receiver';

type Callback = (signal: SignalName, event: SignalEvent) => unknown;

export class OnSignal {
  /** `onSignal` has returned a promise, whose rejection cannot be known in synchronous code. */
  isAsync = false;
  /** The first error of `onSignal`, for `close()` to throw. */
  failure: Failure | undefined;
  readonly #callback: Callback | undefined;
  readonly #receiver: Receiver;
  readonly #hasEnded: () => boolean;
  /** An event that has been taken from the queue, and that `onSignal` has not had yet. */
  #inHand: SignalEvent | undefined;
  #running = false;

  constructor(callback: Callback | undefined, receiver: Receiver, hasEnded: () => boolean) {
    this.#callback = callback;
    this.#receiver = receiver;
    this.#hasEnded = hasEnded;
  }

  /** Calls `first`, and then `onSignal`. If `first` closes the loop, `drain` hands the event over. */
  receive(event: SignalEvent, first: () => void): void {
    this.#inHand = event;
    first();
    this.#handOver();
  }

  /** Whether an event waits that a section still keeps from `onSignal`. */
  mustWait(): boolean {
    return this.#callback !== undefined && native.onSignalMustWait(this.#receiver.id);
  }

  /** Gives `onSignal` the events that wait, unless a section still keeps them from it. */
  drain(): void {
    if (this.#callback === undefined) return;
    if (this.#running) return; // `onSignal` is closing the loop itself, or exiting
    this.#handOver();
    if (this.mustWait()) return;
    for (this.#inHand of this.#receiver.takeAll()) this.#handOver();
  }

  #handOver(): void {
    const [callback, event] = [this.#callback, this.#inHand];
    if (callback === undefined || event === undefined) return;
    this.#inHand = undefined;
    this.#running = true;
    try {
      const result = this.#receiver.inContext(() => callback(event.signal, event));
      if (!isThenable(result)) return;
      this.isAsync = true;
      result.then(undefined, (error: unknown) => {
        this.#fail(error);
      });
    } catch (error) {
      this.#fail(error);
    } finally {
      this.#running = false;
    }
  }

  #fail(error: unknown): void {
    if (this.#hasEnded()) throw error; // no `close()` is left to throw it
    this.failure ??= { error };
  }
}
