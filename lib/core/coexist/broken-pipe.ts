// Ctrl-C also kills the `tee` behind a job, and a hang-up takes its terminal. The step must still
// finish, so once a loop was interrupted those errors on stdout and stderr are ignored.
import { errorMonitor } from 'node:events';

import { nextTurn } from '../../base/clock';
import { guard, whatClosed } from '../../base/closed-pipe';
import { process } from '../../base/runtime';
import { native } from '../binding';
import { sayIfOutputIsLost } from '../lost-output';
import { shared } from './copies';

const state = shared('broken-pipe', () => ({
  scheduled: false,
  guarding: false,
  /** The open loops that were stopped with no signal. */
  stoppedLoops: 0,
  /** The open loops that will take the SIGHUP of a lost terminal, which may come after the error. */
  expectedHangUps: 0,
}));

function wasInterrupted(): boolean {
  return state.stoppedLoops > 0 || native.anyLoopInterrupted();
}

export function expectHangUp(): () => void {
  state.expectedHangUps++;
  return () => state.expectedHangUps--;
}

let waitedForParent = false;

/** Whether this error of a standard stream comes with a stop, and so must not cut the step. */
export function isExpected(error: unknown, stream: { isTTY: boolean }): boolean {
  const closed = whatClosed(error, stream);
  if (closed === undefined) return false;
  if (closed === 'terminal') return state.expectedHangUps > 0 || wasInterrupted();
  // The pipe may have closed because the parent is ending, which `stopWithParent` hears of a moment
  // later. Only the first error waits for that, since a program that catches it may go on writing.
  if (!wasInterrupted()) waitedForParent ||= native.awaitParentsEnd();
  return wasInterrupted();
}

/** Starts guarding if a loop, in any thread, is open or was interrupted. */
export function guardOutputIfNeeded(): void {
  if (state.guarding || !(native.anyLoopOpen() || wasInterrupted())) return;
  state.guarding = true;
  guard(process.stdout, isExpected);
  guard(process.stderr, isExpected);
  (process.stdout as NodeJS.EventEmitter).on(errorMonitor, sayIfOutputIsLost);
}

/**
 * Starts guarding on the next tick, for a loop that has opened. No stream error comes sooner than
 * that. Touching `process.stdout` at once would make a pipe non-blocking, which a synchronous program
 * that uses `fs.writeSync` would notice.
 */
export function guardOutputSoon(): void {
  if (state.guarding || state.scheduled) return;
  state.scheduled = true;
  process.nextTick(() => {
    state.scheduled = false;
    guardOutputIfNeeded();
  });
}

/** For a loop that `stop()` has stopped. After a signal, a closed pipe is ignored for good. */
export function ignoreClosedPipe(): void {
  state.stoppedLoops++;
}

/** That loop has closed. A program that goes on printing then ends on a closed pipe, as in plain Node. */
export function endIgnoringClosedPipe(): void {
  // The error from a write comes on the next tick, and `onEnd` may just have written.
  void nextTurn().then(() => state.stoppedLoops--);
}
