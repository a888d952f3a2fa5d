// The fallback's loops at the end of their thread.
import { writeSync } from 'node:fs';

import { runAtExit } from '../base/exit';
import { process } from '../base/runtime';
import { ExitRecord } from '../loop/ending/record';

/** What to run when this thread exits, the latest first. */
export const atExit = new Set<() => unknown>();

const thread = { drained: false, atExit };
const failures = new Map<number, string>();
let lastKey = 0;

const keeper = {
  keepFailure(text: string) {
    failures.set(++lastKey, text);
    return lastKey;
  },
  dropFailure: (key: number) => failures.delete(key),
  readFailures: () => [...failures.values()].join(''),
  forgetFailures: failures.clear.bind(failures),
  writeNotice(text: string) {
    try {
      writeSync(2, text);
    } catch {
      // Nobody is left to read it, or its pipe is full.
    }
  },
};

export const record = new ExitRecord(keeper, thread);

process.prependListener('beforeExit', () => (thread.drained = true));
process.prependListener('exit', () => {
  runAtExit(atExit);
});
