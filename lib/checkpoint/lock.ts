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

/** Gives what `tryToLock` does, or the error of opening the lock file. */
function tryUntilItStays(id: number, lockPath: string): FileLock | 'unreadable' | { error: Error } {
  try {
    for (let tries = 0; tries < MOST_TRIES; tries++) {
      const result = unless(['ESTALE'], () => tryToLock(id, lockPath)) ?? FileLock.Removed;
      if (result !== FileLock.Removed) return result;
    }
    return { error: new Error('its lock file does not stay in place') };
  } catch (error) {
    return { error: error as Error };
  }
}

/** Takes the lock for the checkpoint with this id. Where there are no locks, it warns and returns. */
export function lock(id: number, path: string): void {
  const lockPath = `${path}.lock`;
  const result = tryUntilItStays(id, lockPath);
  if (result === FileLock.Taken) return;
  if (result === FileLock.HeldElsewhere) {
    const problem = 'is in use by another run. Wait for that to end, or use another path.';
    throw refusal('ERR_CHECKPOINT_LOCKED', path, problem);
  }
  if (result === 'unreadable') {
    const problem = `may be in use by another run: this user cannot read ${lockPath}. If no run is left, delete that lock file.`;
    throw refusal('ERR_CHECKPOINT_LOCKED', path, problem);
  }
  const reason =
    typeof result === 'object' ? result.error.message : `flock gave errno ${String(result)}`;
  // The lock file stays, since a run on another host may hold it.
  warnOnce(
    `the file system of ${path} has no locks, so nothing keeps a second run from using it (${reason}).`,
  );
}
