import type { SignalEvent } from '../core/events';
import { AbortLatch } from './abort-latch';
import { Sleepers } from './sleep';

/** A loop's stop, as the program reads it. */
export abstract class Stop {
  /** The sleeps and pulls that end when `run` turns false. */
  readonly sleepers = new Sleepers();
  /** Reached when `run` turns false. */
  protected readonly halted = new AbortLatch();
  /** Reached when `cancelled` turns true. */
  protected readonly givenUp = new AbortLatch();

  abstract get run(): boolean;
  abstract get cancelled(): boolean;
  abstract get abortSignal(): AbortSignal;
  abstract get cancelSignal(): AbortSignal;
  abstract get interruptedBy(): SignalEvent | undefined;

  /** Stops the loop with no signal. */
  abstract request(): void;
  abstract sleepSync(ms: number): void;

  /** Whether this error comes from the abort of one of the two signals, or after the stop from an inner loop's. */
  caused(error: unknown): boolean {
    const { halted, givenUp } = this;
    return halted.caused(error) || givenUp.caused(error) || (givenUp.precedes(error) && !this.run);
  }
}
