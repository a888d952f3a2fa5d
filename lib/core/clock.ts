/** Milliseconds on the monotonic clock. */
export function nowMs(): number {
  return process.uptime() * 1000;
}

/** `setTimeout` fires at once for anything longer. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;
