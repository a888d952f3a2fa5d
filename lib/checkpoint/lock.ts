// Keeps other runs from a checkpoint. native/os/file_locks.h holds the lock, and removes its file.
import fs from 'node:fs';

import { warnOnce } from '../base/warn';
import { native } from '../core/binding';
import { FileLock } from '../core/enums';
import { codeOf, refusal } from './errors';
import { cleanUp, unless } from './files';

/** The file's last owner may remove it between our opening it and our locking it. */
const MOST_TRIES = 100;

const FORBIDDEN = ['EACCES', 'EPERM'];

/** Gives a `FileLock` or an errno, or 'unreadable' if this user cannot even read the lock file. */
function tryToLock(id: number, lockPath: string): FileLock | 'unreadable' {
  const { O_CREAT, O_NONBLOCK, O_RDONLY, O_RDWR } = fs.constants;
  let descriptor = unless(FORBIDDEN, () => fs.openSync(lockPath, O_RDWR | O_CREAT));
  try {
    // Another user's lock file can be locked through a descriptor that only reads.
    descriptor ??= fs.openSync(lockPath, O_RDONLY | O_NONBLOCK);
  } catch (error) {
    if (FORBIDDEN.includes(codeOf(error))) return 'unreadable';
    if (codeOf(error) === 'ENOENT') return FileLock.Removed;
    throw error;
  }
  const result = native.lockFile(id, descriptor, lockPath);
  cleanUp(fs.closeSync, descriptor); // rclone refuses to close a file that nobody has written to
  return result;
}

/** Takes the lock for the checkpoint with this id. Where there are no locks, it warns and returns. */
export function lock(id: number, path: string): void {
  const lockPath = `${path}.lock`;
  let result: FileLock | 'unreadable' = FileLock.Removed;
  let reason = 'its lock file does not stay in place';
  try {
    for (let tries = 0; tries < MOST_TRIES && result === FileLock.Removed; tries++) {
      result = unless(['ESTALE'], () => tryToLock(id, lockPath)) ?? FileLock.Removed;
    }
  } catch (error) {
    reason = (error as Error).message;
  }

  if (result === FileLock.Taken) return;
  if (result === FileLock.HeldElsewhere) {
    const problem = 'is in use by another run. Wait for that to end, or use another path.';
    throw refusal('ERR_CHECKPOINT_LOCKED', path, problem);
  }
  if (result === 'unreadable') {
    const problem = `may be in use by another run: this user cannot read ${lockPath}. If no run is left, delete that lock file.`;
    throw refusal('ERR_CHECKPOINT_LOCKED', path, problem);
  }
  if (result !== FileLock.Removed) reason = `flock gave errno ${Number(result)}`;
  // The lock file stays, since a run on another host may hold it.
  warnOnce(
    `the file system of ${path} has no locks, so nothing keeps a second run from using it (${reason}).`,
  );
}
