import {
  checkBoolean,
  checkDuration,
  checkFunction,
  checkInteger,
  checkObject,
  checkWork,
  optional,
} from '../base/validate';
import type { Signals } from '../core/names';

export interface CheckpointOptions {
  /** `due` turns true this long after the opening, or after the last `save`. Default 10,000. */
  everyMs?: number | undefined;
  /** Each of these signals turns `due` true, and the job goes on. Default none. */
  signals?: Signals | undefined;
  /** What the state belongs to, such as the run's parameters. A file of another job is refused. */
  job?: unknown;
}

export function checkOptions(options: CheckpointOptions) {
  const known = ['everyMs', 'signals', 'job'] as const;
  const { everyMs = 10_000, signals = [], job } = checkObject('options', options, known);
  return { everyMs: checkDuration('everyMs', everyMs), signals, job };
}

export interface OutputOptions {
  /** Lets a new job empty a file that has something in it. A job that resumes ignores it. Default false. */
  overwrite?: boolean | undefined;
}

export function checkOutputOptions(options: OutputOptions = {}) {
  const { overwrite = false } = checkObject('options', options, ['overwrite']);
  return { overwrite: checkBoolean('overwrite', overwrite) };
}

export interface CheckpointEachOptions<T, R> {
  /** How many steps may run at once. Default 1. */
  concurrency?: number | undefined;
  /** Runs in the instant in which the item is marked. Write outputs and change the state here, with no `await`. */
  onDone?: ((result: R, item: T) => unknown) | undefined;
  /** The same for a step that has thrown, which then counts as done. It may throw, to fail the job. */
  onError?: ((error: unknown, item: T) => unknown) | undefined;
  /** What tells an item from the others in every run. Default: the item, or the key of a `Map`'s entry. */
  key?: ((item: T) => string | number | bigint) | undefined;
  /** Accept a list that has lost items which are done. Default false. */
  shrinking?: boolean | undefined;
}

export function checkEachOptions<T, R>(options: CheckpointEachOptions<T, R>) {
  const known = ['concurrency', 'onDone', 'onError', 'key', 'shrinking'] as const;
  const {
    concurrency = 1,
    onDone,
    onError,
    key,
    shrinking,
  } = checkObject('options', options, known);
  if (concurrency !== Infinity)
    checkInteger('concurrency', concurrency, 1, Number.MAX_SAFE_INTEGER);
  return {
    concurrency,
    onDone: optional('onDone', onDone, checkWork),
    onError: optional('onError', onError, checkWork),
    key: optional('key', key, checkFunction),
    shrinking: optional('shrinking', shrinking, checkBoolean),
  };
}
