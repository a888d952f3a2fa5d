// Opens a loop in the core, and starts JavaScript's part of the options that reach beyond this
// process: its terminal, its children and its parent.
import { throwIfFailed } from '../base/errors';
import { warnOnce } from '../base/warn';
import { native } from '../core/binding';
import { underTsxCommand } from '../core/coexist/tsx';
import { LoopFlag } from '../core/enums';
import { toCatchable } from '../core/signal-set';
import type { LoopSettings } from './options/options';
import { forcingSignals } from './options/settings';
import { shieldChildren } from './processes/children';
import { prepareToAnswer } from './stuck/whereabouts';
import { surviveHangUp, watchRawMode } from './terminal/raw-mode';

const HUP = toCatchable('SIGHUP');

const toDelay = (ms = Infinity) => (ms === Infinity ? -1 : ms);
const toLine = (text?: string) =>
  text === undefined || text.endsWith('\n') ? (text ?? '') : `${text}\n`;

function flagsOf(settings: LoopSettings): number {
  const listeners = underTsxCommand ? 'now' : settings.listeners;
  const flag = (bit: LoopFlag, isSet: boolean) => (isSet ? bit : 0);
  return (
    flag(LoopFlag.DefersListeners, listeners !== 'now') |
    flag(LoopFlag.MutesListeners, listeners === 'never') |
    flag(LoopFlag.Inherits, settings.inherit) |
    flag(LoopFlag.Lingers, settings.lingerMs !== undefined) |
    flag(LoopFlag.Cancels, settings.graceMs !== undefined) |
    flag(LoopFlag.ExitsBySignal, settings.exitBySignal) |
    flag(LoopFlag.CtrlCIsSignal, settings.ctrlC === 'signal') |
    flag(LoopFlag.StopsWithParent, settings.stopWithParent) |
    flag(LoopFlag.Reports, settings.report)
  );
}

/** What is to be undone when the loop ends is added to `undo`. */
export function openLoop(id: number, settings: LoopSettings, undo: (() => void)[]): void {
  const { signals, graceMs, deadlineMs, notice } = settings;
  const [flags, forcing] = [flagsOf(settings), forcingSignals(settings)];
  if (settings.report && deadlineMs !== undefined) prepareToAnswer();
  throwIfFailed(
    native.openLoop(
      id,
      signals,
      flags,
      forcing,
      toDelay(graceMs),
      toDelay(deadlineMs),
      toLine(notice),
      toLine(settings.noticeOfInt ?? notice),
    ),
    'sigaction',
  );

  const watchesTerminal = settings.ctrlC === 'signal' && native.hasTerminal();
  if (watchesTerminal) undo.push(watchRawMode());
  if ((signals & HUP) !== 0n && (watchesTerminal || native.stderrIsTerminal()))
    undo.push(surviveHangUp());
  if (settings.shieldChildren) undo.push(shieldChildren());
  if (settings.stopWithParent && !native.canSeeParent()) {
    warnOnce("stopWithParent does nothing here: the parent is outside this container's view.");
  }
}
