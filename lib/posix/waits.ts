import { throwIfFailed } from '../base/errors';
import { checkTimeout } from '../base/validate';
import { native } from '../core/binding';
import { shared } from '../core/coexist/copies';
import { isMain } from '../core/coexist/listeners';
import { dispatchSignals, eventsHandled } from '../core/dispatch';
import { eventIf, type SignalEvent } from '../core/events';
import type { Signals } from '../core/names';
import { waitFor } from '../core/poll';
import { numbersOf, toCatchable, toMask, toSet } from '../core/signal-set';
import { currentMask, setMask } from './masks';

const state = shared('waits', () => ({ deliveriesSeen: 0 }));

/**
 * Takes one of these signals, pending or the next to arrive, instead of delivering it. It blocks
 * this thread until then.
 */
export function sigwait(signals: Signals, timeoutMs?: null): SignalEvent;
/** The same for at most `timeoutMs`, after which it returns `undefined`; 0 polls. */
export function sigwait(signals: Signals, timeoutMs?: number | null): SignalEvent | undefined;
export function sigwait(signals: Signals, timeoutMs?: number | null): SignalEvent | undefined {
  const given = toSet(signals);
  const timeout = checkTimeout(timeoutMs ?? undefined);
  // Like a mask it leaves out what cannot be caught, unless that leaves nothing to wait for.
  if ((given & native.catchable) === 0n) toCatchable(numbersOf(given), 'sigwait');
  throwIfFailed(native.setAwaited(given), 'sigwait');
  try {
    return waitFor(timeout, () => eventIf(native.takePending()));
  } finally {
    native.setAwaited(0n);
  }
}

/** Calls `begin`, and dispatches until there are more `deliveries` or the time is up. */
function waitForDelivery(deliveries: number, timeoutMs: number, begin?: () => void): boolean {
  const handled = eventsHandled();
  if (isMain) throwIfFailed(native.catchListened(true), 'sigaction');
  try {
    begin?.();
    const delivered = waitFor(timeoutMs, () => {
      // The count is read before the dispatch, so each delivery in it has had its callback run.
      const now = native.deliveries();
      state.deliveriesSeen = now;
      dispatchSignals();
      return now !== deliveries || eventsHandled() !== handled || undefined;
    });
    return delivered ?? false;
  } finally {
    if (isMain) native.catchListened(false);
  }
}

/**
 * Makes `mask` this thread's mask, blocks until a signal is delivered to this thread, runs its
 * callbacks, and puts the mask back. A signal that was pending counts, so there is no race.
 */
export function sigsuspend(mask: Signals): void {
  const during = toMask(mask);
  const before = currentMask();
  try {
    waitForDelivery(native.deliveries(), Infinity, () => {
      setMask(during);
    });
  } finally {
    setMask(before);
  }
  dispatchSignals();
}

/**
 * Blocks until a signal is delivered to this thread, runs its callbacks, and returns true; or
 * returns false after `timeoutMs`. One that has arrived and that nobody has seen yet counts.
 */
export function pause(timeoutMs?: number): boolean {
  const timeout = checkTimeout(timeoutMs);
  const deliveries = native.deliveries();
  // A signal may have come between the caller's poll and this call, with no callback to show it.
  const missed = deliveries !== state.deliveriesSeen && native.hasUnread();
  return waitForDelivery(deliveries, missed ? 0 : timeout) || missed;
}
