import { throwIfFailed } from '../base/errors';
import { checkInteger, checkNumber, checkObject } from '../base/validate';
import { native, type TimerReport } from '../core/binding';
import { ITIMER_PROF, ITIMER_REAL } from './constants';

/** An interval timer's setting. */
export interface TimerValue {
  /** Until it next fires; 0 if it is off. */
  valueMs: number;
  /** Between firings after that; 0 if it fires once. */
  intervalMs: number;
}

// macOS refuses more; it is over three years.
const LONGEST_SECONDS = 100_000_000;

function checkWhich(which: unknown): number {
  return checkInteger('which', which, ITIMER_REAL, ITIMER_PROF);
}

function toValue([errno, valueMs, intervalMs]: TimerReport, syscall: string): TimerValue {
  throwIfFailed(errno, syscall);
  return { valueMs, intervalMs };
}

/** Sets one of the process's three timers, and returns its previous setting. `valueMs: 0` stops it. */
export function setitimer(
  which: number,
  timer: { valueMs: number; intervalMs?: number | undefined },
): TimerValue {
  checkWhich(which);
  const { valueMs, intervalMs = 0 } = checkObject('timer', timer, ['valueMs', 'intervalMs']);
  checkNumber('valueMs', valueMs, 0, LONGEST_SECONDS * 1000);
  checkNumber('intervalMs', intervalMs, 0, LONGEST_SECONDS * 1000);
  return toValue(native.setTimer(which, valueMs, intervalMs), 'setitimer');
}

/** What is left on one of the process's three timers. */
export function getitimer(which: number): TimerValue {
  return toValue(native.getTimer(checkWhich(which)), 'getitimer');
}

/** Sends SIGALRM in so many seconds, or with 0 cancels it. Returns the seconds that were left. */
export function alarm(seconds: number): number {
  checkInteger('seconds', seconds, 0, LONGEST_SECONDS);
  const { valueMs } = setitimer(ITIMER_REAL, { valueMs: seconds * 1000 });
  // As Linux rounds: to the nearest second, and never to 0 for a timer that was running.
  return valueMs === 0 ? 0 : Math.max(1, Math.round(valueMs / 1000));
}
