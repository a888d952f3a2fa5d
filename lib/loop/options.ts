import type { SignalSet } from '../core/binding';
import { wrongType } from '../core/errors';
import type { Handler } from '../core/events';
import type { Signals } from '../core/names';
import { toCatchable } from '../core/signal-set';
import {
  checkBoolean,
  checkChoice,
  checkDuration,
  checkFunction,
  checkObject,
  checkString,
  optional,
} from '../core/validate';

export type OnEnd = (wasInterrupted: boolean) => unknown;

export interface AtomicLoopOptions {
  /** What interrupts the loop. Default SIGINT and SIGTERM. */
  signals?: Signals | undefined;
  /** Called once per event. What it throws is thrown by `close()`, so it cuts no step. */
  onSignal?: Handler | undefined;
  /** Called once on closing, also after a throw, and still protected. It may be async. */
  onEnd?: OnEnd | undefined;
  /** A line for stderr when the first signal arrives, even in mid-step. */
  notice?: string | undefined;
  /** The same signal again kills at once. Repeats within 250 ms are one request. */
  forceOnRepeat?: boolean | undefined;
  /** If the loop is still open this long after the first signal, die by that signal. */
  deadlineMs?: number | undefined;
  /** If a signal interrupted the loop, a later exit with status 0 becomes death by that signal. */
  exitBySignal?: boolean | undefined;
  /** When `process.on` listeners hear of a signal. Default `'after'` the last loop has closed. */
  listeners?: 'after' | 'now' | undefined;
  /** Stops the loop when it aborts, as `stop()` does. */
  stopOn?: AbortSignal | undefined;
}

/** The options, checked and with their defaults. */
export interface LoopSettings {
  signals: SignalSet;
  onSignal: Handler | undefined;
  onEnd: OnEnd | undefined;
  notice: string | undefined;
  forceOnRepeat: boolean;
  deadlineMs: number | undefined;
  exitBySignal: boolean;
  listeners: 'after' | 'now';
  stopOn: AbortSignal | undefined;
}

const KNOWN = [
  'signals',
  'onSignal',
  'onEnd',
  'notice',
  'forceOnRepeat',
  'deadlineMs',
  'exitBySignal',
  'listeners',
  'stopOn',
] as const;

// By shape, since one from another vm context is no instance of ours.
function checkAbortSignal(name: string, value: unknown): AbortSignal {
  const signal = value as Partial<AbortSignal> | null;
  const valid =
    typeof signal?.aborted === 'boolean' &&
    typeof signal.addEventListener === 'function' &&
    typeof signal.removeEventListener === 'function';
  if (!valid) throw wrongType(name, 'an AbortSignal', value);
  return value as AbortSignal;
}

export function toSettings(
  options: AtomicLoopOptions,
  defaultSignals: Signals = ['SIGINT', 'SIGTERM'],
): LoopSettings {
  const given = checkObject('options', options, KNOWN);
  const { signals = defaultSignals, listeners = 'after' } = given;
  return {
    signals: toCatchable(signals),
    onSignal: optional('onSignal', given.onSignal, checkFunction),
    onEnd: optional('onEnd', given.onEnd, checkFunction),
    notice: optional('notice', given.notice, checkString),
    forceOnRepeat: optional('forceOnRepeat', given.forceOnRepeat, checkBoolean) ?? false,
    deadlineMs: optional('deadlineMs', given.deadlineMs, checkDuration),
    exitBySignal: optional('exitBySignal', given.exitBySignal, checkBoolean) ?? false,
    listeners: checkChoice('listeners', listeners, ['after', 'now']),
    stopOn: optional('stopOn', given.stopOn, checkAbortSignal),
  };
}
