// The package's own lines on stderr. Unlike a warning, no flag of Node turns them off.
import { writeSync } from 'node:fs';

import { show } from './errors';
import { process } from './runtime';

/** The addon puts its own writer here. */
export const stderr = {
  write(text: string): void {
    try {
      writeSync(2, text);
    } catch {
      // Nobody is left to read it, or its pipe is full.
    }
  },
};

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

export const toLine = (text: string) => `sigaction: ${text}\n`;

/** Writes `sigaction: text` as one line, at once. */
export function tell(text: string): void {
  stderr.write(toLine(text));
}

const told = new Set<string>();

export function tellOnce(text: string): void {
  if (!told.has(text)) tell(text);
  told.add(text);
}

/** Makes the status 1, unless the program has set another. */
export function setFailedStatus(): void {
  if (Number(process.exitCode ?? 0) === 0) process.exitCode = 1;
}

/** Writes `sigaction: what: Name: message`, and makes the status 1 unless the program has set another. */
export function tellFailure(what: string, error: unknown): void {
  tell(`${what}: ${headline(error)}`);
  setFailedStatus();
}
