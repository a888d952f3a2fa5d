// From what users pass to a SignalSet, and back.
import { invalid } from '../base/errors';
import { checkIterableOfSignals } from '../base/validate';
import { native, type SignalSet } from './binding';
import { signalName, signalNumber, type SignalName, type Signals } from './names';

export function only(signo: number): SignalSet {
  return 1n << BigInt(signo - 1);
}

export function has(set: SignalSet, signo: number): boolean {
  return (set & only(signo)) !== 0n;
}

export function numbersOf(set: SignalSet): number[] {
  const numbers = [];
  for (let rest = set; rest !== 0n; rest &= rest - 1n) {
    numbers.push(Math.round(Math.log2(Number(rest & -rest))) + 1);
  }
  return numbers;
}

export function namesOf(set: SignalSet): Set<SignalName> {
  return new Set(numbersOf(set).map(signalName));
}

export function toSet(signals: Signals): SignalSet {
  if (typeof signals === 'string' || typeof signals === 'number') {
    return only(signalNumber(signals));
  }
  let set = 0n;
  for (const signal of checkIterableOfSignals(signals)) set |= only(signalNumber(signal));
  return set;
}

/** For a mask, which silently leaves out what cannot be blocked. */
export function toMask(signals: Signals): SignalSet {
  return toSet(signals) & native.catchable;
}

/** For catching or ignoring, which refuses what cannot be caught. */
export function toCatchable(signals: Signals, syscall = 'sigaction'): SignalSet {
  const set = toSet(signals);
  const [refused] = namesOf(set & ~native.catchable);
  if (refused === undefined) return set;
  const reason =
    refused === 'SIGKILL' || refused === 'SIGSTOP'
      ? 'the kernel does not allow it'
      : 'it reports a fault, and the program cannot go on after one';
  throw invalid(syscall, `${refused} cannot be caught or ignored: ${reason}`);
}
