// Between a loop's options and the core's sets of signals.
import type { SignalSet } from '../../core/binding';
import { namesOf, toCatchable } from '../../core/signal-set';
import { checkOptions, DEFAULTS, type AtomicLoopOptions, type LoopSettings } from './options';

const INT = toCatchable('SIGINT');
const PLAIN = { ...DEFAULTS, signals: toCatchable(['SIGINT', 'SIGTERM']) };

export function toSettings(options: AtomicLoopOptions, defaults = PLAIN): LoopSettings {
  const settings = checkOptions(options, defaults, toCatchable);
  // As a signal, the key would kill a program whose loop does not take INT.
  if (options.ctrlC === undefined && (settings.signals & INT) === 0n) settings.ctrlC = 'key';
  return settings;
}

/** The signals whose repeat forces the stop. */
export function forcingSignals({ forceOnRepeat }: LoopSettings): SignalSet {
  if (typeof forceOnRepeat === 'boolean') return forceOnRepeat ? ~0n : 0n;
  return forceOnRepeat;
}

/** Options that give these settings again. Unlike the user's iterables, they can be used twice. */
export function toOptions({ signals, forceOnRepeat, ...rest }: LoopSettings): AtomicLoopOptions {
  return {
    ...(rest as AtomicLoopOptions),
    signals: namesOf(signals),
    forceOnRepeat: typeof forceOnRepeat === 'boolean' ? forceOnRepeat : namesOf(forceOnRepeat),
  };
}
