// What `AtomicLoop.main` adds to the defaults: `inherit`, `forceOnRepeat`, `notice` and `lingerMs`.
import { native } from '../../core/binding';
import { isMain } from '../../core/coexist/listeners';
import { signalNumber } from '../../core/names';
import { has, toCatchable } from '../../core/signal-set';
import { DEFAULTS, UNTIL_DEADLINE, type AtomicLoopOptions, type LoopSettings } from './options';
import { forcingSignals, toSettings } from './settings';

export const MAIN: LoopSettings = {
  ...DEFAULTS,
  signals: toCatchable(['SIGHUP', 'SIGINT', 'SIGTERM']),
  inherit: true,
  forceOnRepeat: toCatchable('SIGINT'),
};

const LINGER_MS = 30_000;

/** A worker thread's `main` leaves the ending of the process to the main thread. */
const IN_WORKER = { forceOnRepeat: false, deadlineMs: undefined, lingerMs: undefined };

/** Only a repeat forces, so after another signal it takes Ctrl-C twice. */
function noticeFor(settings: LoopSettings, howOften: 'again' | 'twice'): string {
  const finishing = 'Stopping: the current step will finish first.';
  if (!has(forcingSignals(settings) & settings.signals, signalNumber('SIGINT'))) return finishing;
  const effect =
    settings.graceMs === undefined ? 'quit at once' : 'cancel it, and once more to quit';
  return `${finishing} Press Ctrl-C ${howOften} to ${effect}.`;
}

/** On a terminal a notice starts with a new line, since a progress bar may have left its own open. */
function noticesOnTerminal(settings: LoopSettings): Partial<LoopSettings> {
  const { notice } = settings;
  return {
    notice: `\n${notice ?? noticeFor(settings, 'twice')}`,
    noticeOfInt: `\n${notice ?? noticeFor(settings, 'again')}`,
  };
}

export function toMainSettings(options: AtomicLoopOptions): LoopSettings {
  const settings = toSettings(options, MAIN);
  settings.lingerMs ??= settings.deadlineMs === undefined ? LINGER_MS : UNTIL_DEADLINE;
  if (settings.notice === '') settings.notice = undefined;
  // Each worker of a pool would write the same line.
  else if (isMain && native.stderrIsTerminal())
    Object.assign(settings, noticesOnTerminal(settings));
  return isMain ? settings : { ...settings, ...IN_WORKER };
}
