// Checkpoint files for the examples: a line with a SHA-256, then the JSON that it is the hash of.
import { createHash } from 'node:crypto';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';

import { critical } from 'sigaction';

import { fail } from './command-line.mjs';
import { tryLock } from './lock.mjs';

const unlocks = [];

export const sha256 = (data) => createHash('sha256').update(data).digest('hex');

/** Keeps other runs from `path` until this thread ends. If one has it already, ends the program. */
export function lockCheckpoint(path) {
  let unlock;
  try {
    unlock = tryLock(`${path}.lock`);
  } catch (error) {
    fail(`Cannot lock the checkpoint ${path}: ${error.message}`);
  }
  if (!unlock) fail(`Another run is using the checkpoint ${path}.`);
  if (unlocks.push(unlock) === 1) process.on('exit', () => unlocks.forEach((each) => each()));
}

/** Returns whether it saved. If not, it has said why, and the earlier checkpoint is intact. */
export function saveCheckpoint(path, value) {
  const json = JSON.stringify(value);
  try {
    // Signals wait for both lines. The rename is for what cannot be blocked, such as SIGKILL.
    critical(() => {
      writeFileSync(`${path}.tmp`, `${sha256(json)}\n${json}`, { flush: true });
      renameSync(`${path}.tmp`, path);
    });
    return true;
  } catch (error) {
    console.error(`Cannot save the checkpoint ${path}: ${error.message}`);
    return false;
  }
}

/** The saved value, or undefined if there is no file. A damaged one ends the program. */
export function loadCheckpoint(path) {
  let text;
  try {
    text = readFileSync(path, 'utf8');
  } catch (error) {
    if (error.code === 'ENOENT') return undefined;
    fail(`Cannot read the checkpoint ${path}: ${error.message}`);
  }
  const json = text.slice(65);
  if (text.slice(0, 65) !== `${sha256(json)}\n`) {
    fail(`The checkpoint ${path} is damaged, and was left as it is. Delete it to start again.`);
  }
  return JSON.parse(json);
}
