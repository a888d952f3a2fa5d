// Checkpoint files for the examples: a line with a SHA-256, then the JSON that it is the hash of.
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';

import { critical } from 'sigaction';

import { fail } from './command-line.mjs';

export const sha256 = (data) => createHash('sha256').update(data).digest('hex');

export function saveCheckpoint(path, value) {
  const json = JSON.stringify(value);
  // Signals wait for both lines. The rename is for what cannot be blocked, such as SIGKILL.
  critical(() => {
    writeFileSync(`${path}.tmp`, `${sha256(json)}\n${json}`, { flush: true });
    renameSync(`${path}.tmp`, path);
  });
}

/** The saved value, or undefined if there is no file. A damaged one ends the program. */
export function loadCheckpoint(path) {
  if (!existsSync(path)) return undefined;
  const text = readFileSync(path, 'utf8');
  const json = text.slice(65);
  if (text.slice(0, 65) !== `${sha256(json)}\n`) {
    fail(`The checkpoint ${path} is damaged, and was left as it is. Delete it to start again.`);
  }
  return JSON.parse(json);
}
