import type { SignalSet } from '../core/binding';
import { wrongType } from '../core/errors';
import type { Signals } from '../core/names';
import { checkIterableOfSignals } from '../core/validate';

/** Checks only the types. Without the addon no name is known, and no signal is caught. */
export function toNoSignals(signals: Signals): SignalSet {
  const isOne = (signal: unknown) => typeof signal === 'string' || typeof signal === 'number';
  for (const signal of isOne(signals) ? [] : checkIterableOfSignals(signals)) {
    if (!isOne(signal)) throw wrongType('signal', "a signal's name or number", signal);
  }
  return 0n;
}
