// A loop's options and their checks. This file needs no addon, so `sigaction/optional` has it too.
import { wrongType, wrongValue } from '../../base/errors';
import { isNode } from '../../base/runtime';
import {
  checkBoolean,
  checkChoice,
  checkDuration,
  checkFunction,
  checkObject,
  checkString,
  checkWork,
} from '../../base/validate';
import type { SignalSet } from '../../core/binding';
import type { Handler } from '../../core/events';
import type { Signals } from '../../core/names';

/** Called once when a loop closes. It may be async. */
export type OnEnd = (wasInterrupted: boolean) => unknown;

export interface AtomicLoopOptions {
  /** What interrupts the loop. Default INT and TERM; under `main`, HUP too. */
  signals?: Signals | undefined;
  /** Called once per event. What it throws is thrown by `close()`, so it cuts no step. */
  onSignal?: Handler | undefined;
  /**
   * Called once on closing, also after a throw, and still protected. It may be async. Like a `finally`,
   * it does not run at a crash, or at a `process.exit()` inside the body.
   */
  onEnd?: OnEnd | undefined;
  /** A line for stderr when the first signal arrives, even in mid-step. `main` has one for terminals. */
  notice?: string | undefined;
  /**
   * The same signal again kills at once; with `graceMs` it cancels the step, and the next one kills.
   * Name signals to let only those force. Repeats within 250 ms are one request. Default false; under
   * `main`, `'INT'`.
   */
  forceOnRepeat?: boolean | Signals | undefined;
  /** This long after the first signal or `stop()`, the step is cancelled: see `cancelSignal`. */
  graceMs?: number | undefined;
  /** This long after the first signal, die by it. To limit the job's own time, call `stop()`. */
  deadlineMs?: number | undefined;
  /**
   * This long after a loop that a signal interrupted has closed, flush stdout and exit. With it,
   * `deadlineMs` and `forceOnRepeat` last until the process has ended. Left out, `main` gives 30 s, or
   * until half a second before its deadline.
   */
  lingerMs?: number | undefined;
  /** After a signal, an exit with status 0 becomes death by it. Default true. */
  exitBySignal?: boolean | undefined;
  /** When `process.on` listeners hear of a signal. Default `'after'` the last loop has closed. */
  listeners?: 'after' | 'now' | 'never' | undefined;
  /** Stops the loop when it aborts, as `stop()` does. */
  stopOn?: AbortSignal | undefined;
  /** Start interrupted if any loop of the process was before. Default false; under `main`, true. */
  inherit?: boolean | undefined;
  /**
   * `'signal'`: Ctrl-C raises SIGINT even while a spinner or a prompt has the terminal in raw mode.
   * A prompt that was reading gets the key too. Default `'signal'` if the loop takes INT.
   */
  ctrlC?: 'key' | 'signal' | undefined;
  /** Keep Ctrl-C from the children that this thread starts, and end them if the job is cut. Default true. */
  shieldChildren?: boolean | undefined;
  /** Interrupt the loop, as SIGTERM would, when the process that launched this one ends. Default false. */
  stopWithParent?: boolean | undefined;
  /**
   * Say on stderr what the package waits for, such as where the step was at the deadline. Default
   * true. False hides no failure.
   */
  report?: boolean | undefined;
}

type Name = keyof AtomicLoopOptions;
type LeftOut = 'onSignal' | 'onEnd' | 'notice' | 'graceMs' | 'deadlineMs' | 'lingerMs' | 'stopOn';
type Filled = {
  [K in Name]: K extends LeftOut ? AtomicLoopOptions[K] : NonNullable<AtomicLoopOptions[K]>;
};

/** `main`'s `lingerMs` if it has a deadline. */
export const UNTIL_DEADLINE = 'until the deadline';

/** The options, checked and with their defaults. */
export interface LoopSettings extends Omit<Filled, 'signals' | 'forceOnRepeat' | 'lingerMs'> {
  signals: SignalSet;
  forceOnRepeat: boolean | SignalSet;
  lingerMs: number | typeof UNTIL_DEADLINE | undefined;
  /** For `main`'s own notice: what it says if the signal is SIGINT. */
  noticeOfInt?: string;
}

/** The defaults, but for `signals`, whose numbers only the addon knows. */
export const DEFAULTS: LoopSettings = {
  signals: 0n,
  onSignal: undefined,
  onEnd: undefined,
  notice: undefined,
  forceOnRepeat: false,
  graceMs: undefined,
  deadlineMs: undefined,
  lingerMs: undefined,
  exitBySignal: true,
  listeners: 'after',
  stopOn: undefined,
  inherit: false,
  ctrlC: 'signal',
  shieldChildren: isNode, // Bun and Deno cannot, and warn a program that asks
  stopWithParent: false,
  report: true,
};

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

type ToSet = (signals: Signals) => SignalSet;

function checkForcing(name: string, value: boolean | Signals, toSet: ToSet) {
  if (typeof value === 'boolean') return value;
  if (typeof value === 'number' || Symbol.iterator in Object(value)) return toSet(value);
  throw wrongType(name, 'a boolean, a signal or an iterable of signals', value);
}

/** The constructor's two forms as one. */
export function fromArguments(
  first: AtomicLoopOptions | Handler | null | undefined,
  onEnd?: OnEnd,
) {
  if (typeof first === 'function' || first === undefined) return { onSignal: first, onEnd };
  if (first === null) return { onEnd };
  if (onEnd === undefined) return first;
  throw wrongValue('onEnd', 'belongs in the options when you give options', onEnd);
}

export const orNone = (options: AtomicLoopOptions | null) => options ?? {};

type Check<K extends Name> = (name: K, value: Filled[K], toSet: ToSet) => LoopSettings[K];

const CHECKS: { [K in Name]: Check<K> } = {
  signals: (_, value, toSet) => toSet(value),
  onSignal: checkFunction,
  onEnd: checkWork,
  notice: checkString,
  forceOnRepeat: checkForcing,
  graceMs: checkDuration,
  deadlineMs: checkDuration,
  lingerMs: checkDuration,
  exitBySignal: checkBoolean,
  listeners: (name, value) => checkChoice(name, value, ['after', 'now', 'never']),
  stopOn: checkAbortSignal,
  inherit: checkBoolean,
  ctrlC: (name, value) => checkChoice(name, value, ['key', 'signal']),
  shieldChildren: checkBoolean,
  stopWithParent: checkBoolean,
  report: checkBoolean,
};

const NAMES = Object.keys(CHECKS) as Name[];

export function checkOptions(
  options: AtomicLoopOptions,
  defaults: LoopSettings,
  toSet: ToSet,
): LoopSettings {
  const given = checkObject('options', options, NAMES);
  const settings = { ...defaults };
  const take = <K extends Name>(name: K, value: AtomicLoopOptions[K]) => {
    if (value !== undefined) settings[name] = CHECKS[name](name, value as Filled[K], toSet);
  };
  for (const name of NAMES) take(name, given[name]);
  return settings;
}
