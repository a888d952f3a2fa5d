// A thread's exit: why it has come, and the package's clean-ups.
import { setImmediate, setTimeout } from './clock';
import { isNode, load, process } from './runtime';
import { setFailedStatus } from './tell';

/** Runs each callback once, the latest first. A callback may add or remove others. */
export function runAtExit(callbacks: Set<() => unknown>): void {
  while (callbacks.size > 0) {
    for (const callback of [...callbacks].reverse()) {
      try {
        if (callbacks.delete(callback)) callback();
      } catch (error) {
        setFailedStatus();
        console.error(error); // too late for an uncaughtException, and the others must still run
      }
    }
  }
}

/** Tells a crash and an empty event loop from `process.exit()`. Ask it during the exit. */
export class ExitCause {
  /** Also true if a listener of `'uncaughtException'` exits. */
  isCrash = false;
  /** How often the event loop has run empty. A listener of `'beforeExit'` may give it more work. */
  timesEmpty = 0;
  #isEmpty = false;

  constructor() {
    process.on('uncaughtExceptionMonitor', () => {
      this.isCrash = true;
      process.nextTick(() => (this.isCrash = false));
    });
    process.prependListener('beforeExit', () => {
      this.timesEmpty++;
      this.#isEmpty = true;
      // It runs only if the event loop turns again. On Bun an immediate would itself make it turn.
      const onTurn = () => (this.#isEmpty = false);
      (isNode ? setImmediate(onTurn) : setTimeout(onTurn)).unref();
    });
  }

  /** Whether the event loop has run empty for good, since `timesEmpty` had this value. */
  hasRunEmpty(since: number): boolean {
    if (this.#isEmpty && this.timesEmpty > since) return true;
    // `loopExit` is set only if the thread ends for want of work.
    return isNode && load.perfHooks().performance.nodeTiming.loopExit >= 0;
  }
}
