import { wrongType } from '../base/errors';
import { checkIterableOfSignals } from '../base/validate';
import type { SignalSet } from '../core/binding';
import type { Signals } from '../core/names';

/** Checks only the types. Without the addon no name is known, and no signal is caught. */
export function toNoSignals(signals: Signals): SignalSet {
  const isOne = (signal: unknown) => typeof signal === 'string' || typeof signal === 'number';
  for (const signal of isOne(signals) ? [] : checkIterableOfSignals(signals)) {
    if (!isOne(signal)) throw wrongType('signal', "a signal's name or number", signal);
  }
  return 0n;
}
