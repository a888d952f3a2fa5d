// Runs this thread's callbacks. The core decides which is next; this file only calls it.
import { native } from './binding';
import { shared } from './coexist/copies';
import { NEVER_SEEN, stamp } from './poll';
import { withRepair } from './repair';

export interface Dispatchable {
  /** Handles its next event, if that is no later than `horizon`. True if a user's callback ran. */
  dispatchOne(horizon: number): boolean;
  /** A receiver is busy, and gets no event, during a dispatch that its own callback has started. */
  setBusy(busy: boolean): void;
}

const state = shared('dispatch', () => ({
  receivers: new Map<number, Dispatchable>(),
  /** Each resumes a postponed receiver if its time has come. */
  postponed: new Set<() => void>(),
  seen: NEVER_SEEN,
  running: undefined as Dispatchable | undefined,
  lookAgain: false,
  handled: 0,
  loopWatchers: new Map<number, () => void>(),
  /** The poll word when the core was last asked for loops that have changed. */
  seenByLoops: NEVER_SEEN,
}));

export const { receivers, postponed } = state;

/** By receiver: what to call when a loop reaches a stage. No section delays this call. */
export const { loopWatchers } = state;

export function noticeChangedLoops(): void {
  if (loopWatchers.size === 0) return;
  const now = stamp();
  if (now === state.seenByLoops) return;
  state.seenByLoops = now;
  for (let id; (id = native.nextChangedLoop()) !== 0;) loopWatchers.get(id)?.();
}

export function isDispatching(): boolean {
  return state.running !== undefined;
}

/** How many events this thread has dispatched so far. */
export function eventsHandled(): number {
  return state.handled;
}

function runDue(errors: unknown[]): number {
  // What arrives from here on waits for the next dispatch, so that a flood cannot keep us here.
  let horizon = native.latestSequence();
  let ran = 0;
  for (let id = native.nextDue(horizon); id !== 0; id = native.nextDue(horizon)) {
    const receiver = receivers.get(id) as Dispatchable;
    state.running = receiver;
    state.lookAgain = false;
    state.handled++;
    try {
      if (receiver.dispatchOne(horizon)) ran++;
    } catch (error) {
      ran++;
      errors.push(error);
    }
    if (state.lookAgain as boolean) horizon = native.latestSequence();
  }
  return ran;
}

function runCallbacks(): number {
  if (postponed.size > 0) for (const resumeIfDue of postponed) resumeIfDue();
  const now = stamp();
  // Inside a callback, events may be waiting that the outer dispatch has seen and not yet run.
  if (now === state.seen && state.running === undefined) return 0;
  state.seen = now;

  const { running, lookAgain } = state;
  const errors: unknown[] = [];
  const finish = () => {
    state.running = running;
    state.lookAgain = lookAgain;
    running?.setBusy(false);
  };
  const repair = () => {
    finish();
    state.seen = NEVER_SEEN; // events may be left, and the event loop is still to wake up for them
  };
  const ran = withRepair(repair, (done) => {
    running?.setBusy(true);
    try {
      return runDue(errors);
    } finally {
      finish();
      done();
    }
  });
  for (const error of errors) native.reportUncaught(error);
  return ran;
}

/**
 * Runs the callbacks that are waiting for this thread, without waiting for the event loop.
 * Returns how many ran. An error from one of them is an `uncaughtException`.
 */
export function dispatchSignals(): number {
  const ran = runCallbacks();
  noticeChangedLoops();
  return ran;
}

/**
 * For a handler that has raised a signal that its own mask blocks. That signal is delivered when the
 * handler returns, and the dispatch under way must not leave it for later.
 */
export function lookAgainAfterCallback(): void {
  state.lookAgain = true;
}
