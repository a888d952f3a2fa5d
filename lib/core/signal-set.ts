// From what users pass to a SignalSet, and back.
import { invalid } from '../base/errors';
import { checkIterableOfSignals } from '../base/validate';
import { native, type SignalSet } from './binding';
import { NAMES, signalNumber, type SignalName, type Signals } from './names';

// Each operation on a bigint allocates. So the loops here work on its two halves, as integers.

export function only(signo: number): SignalSet {
  return 1n << BigInt(signo - 1);
}

export function has(set: SignalSet, signo: number): boolean {
  return (set & only(signo)) !== 0n;
}

function addNumbers(numbers: number[], half: number, last: number): void {
  for (let rest = half | 0; rest !== 0; rest &= rest - 1)
    numbers.push(last - Math.clz32(rest & -rest));
}

export function numbersOf(set: SignalSet): number[] {
  const numbers: number[] = [];
  addNumbers(numbers, Number(BigInt.asUintN(32, set)), 32);
  if (set > 0xffffffffn) addNumbers(numbers, Number(set >> 32n), 64);
  return numbers;
}

export function namesOf(set: SignalSet): Set<SignalName> {
  const names = new Set<SignalName>();
  if (set !== 0n) for (const signo of numbersOf(set)) names.add(NAMES[signo] as SignalName);
  return names;
}

export function toSet(signals: Signals): SignalSet {
  if (typeof signals === 'string' || typeof signals === 'number') {
    return only(signalNumber(signals));
  }
  let [low, high] = [0, 0];
  for (const signal of checkIterableOfSignals(signals)) {
    const bit = signalNumber(signal) - 1;
    if (bit < 32) low |= 1 << bit;
    else high |= 1 << (bit - 32);
  }
  return high === 0 ? BigInt(low >>> 0) : (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);
}

/** For a mask, which silently leaves out what cannot be blocked. */
export function toMask(signals: Signals): SignalSet {
  return toSet(signals) & native.catchable;
}

/** For catching or ignoring, which refuses what cannot be caught. */
export function toCatchable(signals: Signals, syscall = 'sigaction'): SignalSet {
  const set = toSet(signals);
  if ((set & native.catchable) === set) return set;
  const [refused = ''] = namesOf(set & ~native.catchable);
  const reason =
    refused === 'SIGKILL' || refused === 'SIGSTOP'
      ? 'the kernel does not allow it'
      : 'it reports a fault, and the program cannot go on after one';
  throw invalid(syscall, `${refused} cannot be caught or ignored: ${reason}`);
}
