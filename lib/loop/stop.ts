import type { SignalEvent } from '../core/events';
import { AbortLatch, ownerOfAbort } from './abort-latch';
import { Sleepers } from './sleep';

let opened = 0;

/** A loop's stop, as the program reads it. */
export abstract class Stop {
  /** The sleeps and pulls that end when `run` turns false. */
  readonly sleepers = new Sleepers();
  /** Reached when `run` turns false. */
  protected readonly halted = new AbortLatch(this);
  /** Reached when `cancelled` turns true. */
  protected readonly givenUp = new AbortLatch(this);
  /** The reason of the `stopOn` that has stopped the loop. */
  followed: unknown;
  readonly #number = ++opened;

  abstract get run(): boolean;
  abstract get cancelled(): boolean;
  abstract get abortSignal(): AbortSignal;
  abstract get cancelSignal(): AbortSignal;
  abstract get interruptedBy(): SignalEvent | undefined;

  /** Stops the loop with no signal. */
  abstract request(): void;
  abstract sleepSync(ms: number): void;

  /** Whether this error comes from the abort of one of the two signals, or of an inner loop that the same stop has ended. */
  caused(error: unknown): boolean {
    if (this.halted.caused(error) || this.givenUp.caused(error)) return true;
    const other = ownerOfAbort(error);
    if (!(other instanceof Stop) || other.#number <= this.#number) return false;
    if (other.followed !== undefined) return this.caused(other.followed);
    const signo = other.interruptedBy?.signo;
    return signo !== undefined && signo === this.interruptedBy?.signo;
  }
}
