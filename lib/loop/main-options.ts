// The defaults of `AtomicLoop.main`.
import { native } from '../core/binding';
import { isMain } from '../core/coexist/listeners';
import { signalNumber } from '../core/names';
import { has, toCatchable } from '../core/signal-set';
import { forcingSignals, toSettings, type AtomicLoopOptions, type LoopSettings } from './options';

const DEFAULTS: Partial<LoopSettings> = {
  signals: toCatchable(['SIGHUP', 'SIGINT', 'SIGTERM']),
  forceOnRepeat: toCatchable('SIGINT'),
  exitBySignal: true,
  inherit: true,
  shieldChildren: true,
  ctrlC: 'signal',
  lingerMs: 1000,
  report: true,
};

const ENDING_NOTHING = {
  forceOnRepeat: false,
  exitBySignal: false,
  deadlineMs: undefined,
  lingerMs: undefined,
};

function noticeFor(settings: LoopSettings): string {
  const { signals, graceMs } = settings;
  const finishing = 'Stopping: the current step will finish first.';
  if (!has(forcingSignals(settings) & signals, signalNumber('SIGINT'))) return finishing;
  const effect = graceMs === undefined ? 'quit at once' : 'cancel it, and once more to quit';
  return `${finishing} Press Ctrl-C again to ${effect}.`;
}

export function toMainSettings(options: AtomicLoopOptions): LoopSettings {
  const settings = toSettings(options, DEFAULTS);
  // Each worker of a pool would write the same line.
  if (isMain && native.stderrIsTerminal()) settings.notice ??= noticeFor(settings);
  if (settings.notice === '') settings.notice = undefined;
  return isMain ? settings : { ...settings, ...ENDING_NOTHING };
}
