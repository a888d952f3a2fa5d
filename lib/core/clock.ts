import * as timers from 'node:timers';

/** As they were when the package loaded, so that a test's fake timers do not stop its own work. */
export const { clearTimeout, setInterval, setTimeout } = timers;

/** Milliseconds on the monotonic clock. */
export function nowMs(): number {
  return process.uptime() * 1000;
}

/** `setTimeout` fires at once for anything longer. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;
