import { invalid, throwIfFailed, wrongType } from '../base/errors';
import { checkInteger, checkObject } from '../base/validate';
import { native, type ActionReport, type SignalSet } from '../core/binding';
import { updateStandIns } from '../core/coexist/listeners';
import {
  signalName,
  signalNumber,
  type Signal,
  type SignalName,
  type Signals,
} from '../core/names';
import { namesOf, toCatchable, toMask } from '../core/signal-set';
import { SA_NOCLDWAIT, SA_NODEFER, SA_RESETHAND, SA_RESTART, SIG_IGN } from './constants';
import { checkDisposition, decode, encode, forgetUnused, type Disposition } from './dispositions';

/** An action to set. */
export interface SignalAction {
  handler: Disposition;
  /** `SA_*` bits. The default is `SA_RESTART`; flags that you give are taken as they are. */
  flags?: number | undefined;
  /** Blocked while the handler runs, beside its own signal. */
  mask?: Signals | undefined;
}

/** An action as it was. Pass it back to `sigaction` to restore it. */
export interface PreviousAction {
  handler: Disposition;
  flags: number;
  mask: Set<SignalName>;
}

const ALL_FLAGS = 2 * SA_NOCLDWAIT - 1;
/** For `flags`: the core gives `SA_RESTART` or none, as `siginterrupt` has last said in any thread. */
const AS_BSD = ~ALL_FLAGS;

function toAction([errno, kind, id, flags, mask]: ActionReport): PreviousAction {
  throwIfFailed(errno, 'sigaction');
  return { handler: decode(kind, id), flags, mask: namesOf(mask) };
}

function refuseReaping(signo: number, handler: Disposition, flags: number): void {
  const reason = 'the kernel would reap children before child_process could wait for them';
  if ((flags & SA_NOCLDWAIT) !== 0) {
    throw invalid('sigaction', `SA_NOCLDWAIT is not allowed: ${reason}`);
  }
  if (handler === SIG_IGN && signalName(signo) === 'SIGCHLD') {
    throw invalid('sigaction', `SIGCHLD cannot be ignored: ${reason}`);
  }
}

function setAction(signo: number, handler: Disposition, flags: number, mask: SignalSet) {
  const own = toCatchable(signo);
  refuseReaping(signo, handler, flags);
  const defers = (flags & (SA_NODEFER | SA_RESETHAND)) === 0;
  const [kind, id] = encode(handler, defers ? mask | own : mask);
  try {
    return toAction(native.setAction(signo, kind, id, flags, mask));
  } finally {
    forgetUnused();
    updateStandIns();
  }
}

/**
 * Sets a signal's one action, for the whole process, and returns the previous one. With no action,
 * or `null`, it only queries. The handler runs on this thread: on its event loop, or at a dispatch point.
 */
export function sigaction(signal: Signal, action?: SignalAction | null): PreviousAction {
  const signo = signalNumber(signal);
  if (action === undefined || action === null) return toAction(native.getAction(signo));

  const given = checkObject('action', action, ['handler', 'flags', 'mask']);
  const { flags = SA_RESTART, mask: maskSignals = [] } = given;
  const handler = checkDisposition('handler', given.handler);
  checkInteger('flags', flags, 0, ALL_FLAGS);
  const mask = toMask(maskSignals);
  return setAction(signo, handler, flags, mask);
}

/**
 * `signal()` as BSD has it: the handler stays installed, is not re-entered, and blocking calls
 * restart, unless `siginterrupt` has said otherwise. Returns the previous handler.
 */
export function bsdSignal(signal: Signal, handler: Disposition): Disposition {
  const signo = signalNumber(signal);
  return setAction(signo, checkDisposition('handler', handler), AS_BSD, 0n).handler;
}

/**
 * Whether the signal's handler makes blocking calls fail with `EINTR`. It toggles `SA_RESTART`, on
 * the current action and for each later `bsdSignal`.
 */
export function siginterrupt(signal: Signal, interrupt: boolean | 0 | 1): void {
  const signo = signalNumber(signal);
  if (interrupt !== 0 && interrupt !== 1 && typeof interrupt !== 'boolean') {
    throw wrongType('interrupt', 'a boolean, 0 or 1', interrupt);
  }
  toCatchable(signo, 'siginterrupt');
  throwIfFailed(native.setRestart(signo, !interrupt), 'siginterrupt');
}

/**
 * Does what the kernel's default action would, blocked or not: dies by the signal with the terminal
 * restored (as PID 1, exits with 128+n), stops until continued, or does nothing.
 */
export function emulateDefault(signal: Signal): void {
  native.emulateDefault(signalNumber(signal));
}
