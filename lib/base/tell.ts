// The package's own lines on stderr. Unlike a warning, no flag of Node turns them off.
import { writeSync } from 'node:fs';

import { process } from './runtime';
import { show } from './errors';

/** The first line of an error's name and message. Any value can be thrown, so this never throws. */
export function headline(error: unknown): string {
  try {
    const { name = 'Error', message } = Object(error) as { name?: string; message?: unknown };
    if (typeof message !== 'string') return show(error);
    return `${name}: ${message}`.split('\n', 1).join('');
  } catch {
    return 'a value that cannot be shown';
  }
}

/** Writes `sigaction: text` as one line, at once. */
export function tell(text: string): void {
  try {
    writeSync(2, `sigaction: ${text}\n`);
  } catch {
    // Nobody is left to read it, or its pipe is full.
  }
}

/** Writes `sigaction: what: Name: message`, and makes the status 1 unless the program has set another. */
export function tellFailure(what: string, error: unknown): void {
  tell(`${what}: ${headline(error)}`);
  if (Number(process.exitCode ?? 0) === 0) process.exitCode = 1;
}
