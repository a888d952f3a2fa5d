import { checkBoolean, checkDuration, checkObject } from '../base/validate';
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
