// How a job has ended: the facts at an exit go in, and the lines for stderr and the status come out.
// No other JavaScript chooses a status. native/loop/ending/ending.h has the endings that must work
// while JavaScript is stuck.

/**
 * `'signal-exit'` is that library's listener, which is about to kill the process. A `'held signal'` has
 * come during `onEnd(false)`, and would kill it as the loop closes.
 */
export type Cause = 'exit' | 'empty event loop' | 'lingerMs' | 'signal-exit' | 'held signal';

/** An `onEnd` whose promise has not settled. */
export type PendingOnEnd = 'called by the exit' | 'has called the exit' | 'was under way';

export interface Facts {
  cause: Cause;
  /** The status that the program or Node has chosen so far. */
  status: number;
  /** The errors of loops with `report`, as they are to be printed. */
  failures?: string;
  /** One of them has not been thrown at the program yet. */
  isWithheld?: boolean;
  /** For one that was thrown after a signal: a listener has heard it, and knows of no error. */
  hasListenerHeard?: boolean;
  /** For the same: a promise is pending, so the error may be waiting for a `finally`. */
  isPromisePending?: boolean;
  onEnds?: PendingOnEnd[];
  /** Clean-up code has thrown during the exit. */
  hasThrown?: boolean;
}

const ON_END_IS_ASYNC =
  'sigaction: onEnd has returned a promise, and the exit does not wait for it. ' +
  'To save at an exit or a crash, use synchronous code, such as Checkpoint.\n';
const ON_END_IS_STUCK =
  'sigaction: onEnd has not finished, and never will: the event loop has run empty.\n';
const ON_END_IS_CUT = 'sigaction: onEnd has not finished, and the exit does not wait for it.\n';

function lineFor(onEnd: PendingOnEnd, { cause, status }: Facts): string {
  if (onEnd === 'called by the exit') return ON_END_IS_ASYNC;
  if (cause === 'empty event loop') return ON_END_IS_STUCK;
  return onEnd === 'has called the exit' && status === 0 ? '' : ON_END_IS_CUT;
}

/** Whether this ending may keep an error from reaching the top. */
function hidesFailure({ cause, status, ...facts }: Facts): boolean {
  if (facts.isWithheld) return true;
  if (cause === 'empty event loop') return status === 0 && facts.isPromisePending === true;
  // After a crash the status is 1, and Node prints the error.
  return cause !== 'exit' || (status !== 1 && facts.hasListenerHeard === true);
}

export function verdict(facts: Facts): { lines: string[]; status: number } {
  const { cause, status, failures = '', onEnds = [] } = facts;
  const lines = onEnds.map((onEnd) => lineFor(onEnd, facts)).filter(Boolean);
  const showsFailure = failures !== '' && hidesFailure(facts);
  const hasFailed = showsFailure || facts.hasThrown === true || lines.includes(ON_END_IS_STUCK);
  if (showsFailure) lines.push(failures);
  // A status of 0 would say that the job has stopped cleanly. A death by a signal has no status.
  return { lines, status: hasFailed && status === 0 && cause !== 'signal-exit' ? 1 : status };
}
