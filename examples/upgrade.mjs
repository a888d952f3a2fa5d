// Before the package had Checkpoint, the examples saved a line with a SHA-256, and then the JSON that
// it is the hash of. This turns such a file into a Checkpoint.
import { createHash } from 'node:crypto';
import fs from 'node:fs';

import { Checkpoint } from 'sigaction';

function readOldFile(path) {
  const text = fs.statSync(path).isFile() ? fs.readFileSync(path, 'utf8') : '';
  const json = text.slice(65);
  const isWhole = text.startsWith(`${createHash('sha256').update(json).digest('hex')}\n`);
  return isWhole ? JSON.parse(json) : undefined;
}

/**
 * Replaces an old file in one rename, and leaves any other as it is. `toState` gets the old file's
 * value, and returns the state, or throws if that is not for `job`.
 */
export function upgrade(link, job, toState) {
  const path = fs.realpathSync(link);
  // The lock of this second checkpoint keeps two runs from upgrading at once.
  const upgraded = new Checkpoint(`${path}.upgraded`, { job });
  try {
    const old = readOldFile(path);
    if (old === undefined) return;
    upgraded.save(toState(old));
    fs.chmodSync(`${path}.upgraded`, fs.statSync(path).mode);
    fs.renameSync(`${path}.upgraded`, path);
  } finally {
    upgraded.close();
  }
}
