import { invalid, show, throwIfFailed } from '../base/errors';
import { native, type SignalSet } from '../core/binding';
import { shared } from '../core/coexist/copies';
import { dispatchSignals } from '../core/dispatch';
import type { SignalName, Signals } from '../core/names';
import { isQuiet, NEVER_SEEN, slowPath } from '../core/poll';
import { namesOf, toMask } from '../core/signal-set';
import { SIG_BLOCK, SIG_SETMASK, SIG_UNBLOCK } from './constants';

const state = shared('mask', () => ({ mask: 0n }));

export function currentMask(): SignalSet {
  return state.mask;
}

/** The core delivers what this unblocks; running the callbacks is up to the caller. */
export function setMask(mask: SignalSet): void {
  if (mask === state.mask) return;
  throwIfFailed(native.setBlocked(mask), 'sigprocmask');
  state.mask = mask;
}

function checkHow(syscall: string, how: unknown): void {
  if (how === SIG_BLOCK || how === SIG_UNBLOCK || how === SIG_SETMASK) return;
  throw invalid(
    syscall,
    `"how" must be SIG_BLOCK, SIG_UNBLOCK or SIG_SETMASK. Received ${show(how)}`,
  );
}

function changed(mask: SignalSet, how: number, signals: SignalSet): SignalSet {
  if (how === SIG_BLOCK) return mask | signals;
  return how === SIG_UNBLOCK ? mask & ~signals : signals;
}

/**
 * Blocks or unblocks signals for the whole process, and returns this thread's previous mask. With
 * no signals, or `null`, it only queries. Unblocking delivers what was pending before it returns.
 */
export function sigprocmask(how: number, signals?: Signals | null): Set<SignalName> {
  checkHow('sigprocmask', how);
  if (signals === undefined || signals === null) return namesOf(currentMask());
  const given = toMask(signals);
  const before = currentMask();
  if (how === SIG_UNBLOCK) native.clearKernelMask(given);
  setMask(changed(before, how, given));
  if (how !== SIG_BLOCK) dispatchSignals();
  return namesOf(before);
}

/** The core's last answer, and the poll word for which it holds. */
const pending = { signals: 0n, seen: NEVER_SEEN };

const askForPending = slowPath((now) => {
  if (now === pending.seen) return;
  pending.signals = native.pendingSignals();
  // A signal that waits in the kernel has run no handler, and so has not changed the word.
  pending.seen = native.canKernelHoldSignals() ? NEVER_SEEN : now;
});

/** The signals that have arrived and are blocked. While nothing changes, it makes no system call. */
export function sigpending(): Set<SignalName> {
  if (!isQuiet(pending.seen)) askForPending();
  return namesOf(pending.signals);
}

/**
 * The kernel's mask of this thread alone; returns the previous one. It keeps `EINTR` from this
 * thread's calls. Another of Node's threads takes the signal, so only `sigprocmask` holds it back.
 */
export function pthreadSigmask(how: number, signals?: Signals | null): Set<SignalName> {
  checkHow('pthread_sigmask', how);
  const given = signals === undefined || signals === null ? undefined : toMask(signals);
  const before = native.kernelMask() & native.catchable;
  if (given !== undefined) {
    native.setKernelMask(changed(before, how, given));
    if (how !== SIG_BLOCK) dispatchSignals();
  }
  return namesOf(before);
}
