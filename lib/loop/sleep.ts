import { LONGEST_TIMER_MS } from '../base/clock';

/** Sleepers that can all be woken at once. */
export class Sleepers {
  readonly #wakers = new Set<() => void>();

  // This uses the global timers, so that a test's fake clock drives it as it drives the user's own.
  sleep(ms: number): Promise<void> {
    return new Promise((resolve) => {
      let timer: NodeJS.Timeout;
      const wake = () => {
        clearTimeout(timer);
        this.#wakers.delete(wake);
        resolve();
      };
      const wait = (left: number) => {
        timer =
          left > LONGEST_TIMER_MS
            ? setTimeout(wait, LONGEST_TIMER_MS, left - LONGEST_TIMER_MS)
            : setTimeout(wake, left);
      };
      wait(ms);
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
