import { startTimer } from '../base/clock';

/** Sleepers that can all be woken at once. */
export class Sleepers {
  readonly #wakers = new Set<() => void>();

  // This uses the global timers, so that a test's fake clock drives it as it drives the user's own.
  sleep(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = () => {
        endTimer();
        this.#wakers.delete(wake);
        resolve();
      };
      const endTimer = startTimer(ms, wake, { timers: globalThis });
      this.#wakers.add(wake);
    });
  }

  /** Has `wakeAll` end a wait that is no sleep, such as a pull. Returns the way to undo that. */
  add(wake: () => void): () => void {
    this.#wakers.add(wake);
    return () => this.#wakers.delete(wake);
  }

  wakeAll(): void {
    for (const wake of this.#wakers) wake();
  }
}
