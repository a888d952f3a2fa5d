// Keeps other runs from a checkpoint. native/os/file_locks.h holds the lock, and removes its file.
import fs from 'node:fs';

import { throwIfFailed } from '../base/errors';
import { warnOnce } from '../base/warn';
import { native } from '../core/binding';
import { FileLock } from '../core/enums';
import { refusal } from './errors';
import { removeFile, withFile } from './files';

/** Takes the lock for the checkpoint with this id. False, with a warning, where there are no locks. */
export function lock(id: number, path: string): boolean {
  const lockPath = `${path}.lock`;
  const tryOnce = () =>
    withFile(fs.openSync(lockPath, fs.constants.O_RDWR | fs.constants.O_CREAT), (descriptor) =>
      native.lockFile(id, descriptor, lockPath),
    );
  let result = tryOnce();
  while (result === FileLock.Removed) result = tryOnce();

  if (result === FileLock.Taken) return true;
  if (result === FileLock.HeldElsewhere) {
    const problem = 'is in use by another run. Wait for that to end, or use another path.';
    throw refusal('ERR_CHECKPOINT_LOCKED', path, problem);
  }
  throwIfFailed(Math.max(result, 0), 'flock');
  if (fs.statSync(lockPath, { throwIfNoEntry: false })?.size === 0) removeFile(lockPath);
  warnOnce(`the file system of ${path} has no locks, so nothing keeps a second run from using it.`);
  return false;
}
