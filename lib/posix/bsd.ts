// 4.3BSD's calls, whose masks are integers. They cannot name a signal above 31, so they leave the
// real-time part of the mask as it is.
import { outOfRange } from '../base/errors';
import { checkInteger, checkObject, INT32_MAX, INT32_MIN } from '../base/validate';
import { signalNumber, type Signal, type Signals } from '../core/names';
import { numbersOf, toSet } from '../core/signal-set';
import { sigaction, type SignalAction } from './actions';
import {
  SA_ONSTACK,
  SA_RESETHAND,
  SA_RESTART,
  SIG_BLOCK,
  SIG_SETMASK,
  SV_INTERRUPT,
  SV_ONSTACK,
  SV_RESETHAND,
} from './constants';
import type { Disposition } from './dispositions';
import { currentMask, sigprocmask } from './masks';
import { sigsuspend } from './waits';

/** An action as `sigvec` has it: an integer mask and `SV_*` flags. */
export interface SignalVector {
  handler: Disposition;
  mask: number;
  flags: number;
}

const STANDARD = BigInt(INT32_MAX);

function fromInteger(mask: unknown): number[] {
  return numbersOf(BigInt(checkInteger('mask', mask, INT32_MIN, 2 ** 32 - 1)) & STANDARD);
}

function toInteger(signals: Signals): number {
  return Number(toSet(signals) & STANDARD);
}

function keepingRealtime(mask: unknown): number[] {
  return [...fromInteger(mask), ...numbersOf(currentMask() & ~STANDARD)];
}

/** The mask of one signal, from 1 to 31. Combine masks with `|`. */
export function sigmask(signal: Signal): number {
  const signo = signalNumber(signal);
  if (signo > 31) throw outOfRange('signal', 'a signal from 1 to 31', signal);
  return toInteger(signo);
}

/** Adds to this thread's mask, and returns the previous one. */
export function sigblock(mask: number): number {
  return toInteger(sigprocmask(SIG_BLOCK, fromInteger(mask)));
}

/** Replaces this thread's mask, and returns the previous one. */
export function sigsetmask(mask: number): number {
  return toInteger(sigprocmask(SIG_SETMASK, keepingRealtime(mask)));
}

/** `sigsuspend` with an integer mask. This is BSD's `sigpause`, not System V's. */
export function sigpause(mask: number): void {
  sigsuspend(keepingRealtime(mask));
}

function toFlags(vectorFlags: unknown): number {
  const flags = checkInteger('flags', vectorFlags, 0, SV_ONSTACK | SV_INTERRUPT | SV_RESETHAND);
  return (
    (flags & SV_INTERRUPT ? 0 : SA_RESTART) |
    (flags & SV_ONSTACK ? SA_ONSTACK : 0) |
    (flags & SV_RESETHAND ? SA_RESETHAND : 0)
  );
}

function toVectorFlags(flags: number): number {
  return (
    (flags & SA_RESTART ? 0 : SV_INTERRUPT) |
    (flags & SA_ONSTACK ? SV_ONSTACK : 0) |
    (flags & SA_RESETHAND ? SV_RESETHAND : 0)
  );
}

/** `sigaction` with an integer mask and `SV_*` flags. With no vector, or `null`, it only queries. */
export function sigvec(
  signal: Signal,
  vector?: { handler: Disposition; mask?: number | undefined; flags?: number | undefined } | null,
): SignalVector {
  let action: SignalAction | undefined;
  if (vector !== undefined && vector !== null) {
    const {
      handler,
      mask = 0,
      flags = 0,
    } = checkObject('vector', vector, ['handler', 'mask', 'flags']);
    action = { handler, mask: fromInteger(mask), flags: toFlags(flags) };
  }
  const { handler, mask, flags } = sigaction(signal, action);
  return { handler, mask: toInteger(mask), flags: toVectorFlags(flags) };
}
