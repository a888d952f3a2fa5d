import { clearTimeout as clear, setInterval as every, setTimeout as after } from 'node:timers';
import { scheduler } from 'node:timers/promises';

import { process } from './realm';

/** As they were when the package loaded, so that a test's fake timers do not stop its own work. */
export const [clearTimeout, setInterval, setTimeout] = [clear, every, after];

/** Resolves after a turn of the event loop. Fake timers replace `setImmediate`, and not this. */
export function nextTurn(): Promise<void> {
  return scheduler.yield();
}

/** Milliseconds on the monotonic clock. */
export function nowMs(): number {
  return process.uptime() * 1000;
}

/** `setTimeout` fires at once for anything longer. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;
