// The queue worker's lock on a job. The kernel holds it for an open file, so that it ends with its
// owner, even by SIGKILL. A file that only says "locked" would stay behind, and a pid in it
// means nothing on another node.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';

const { O_CREAT, O_NONBLOCK, O_RDWR } = fs.constants;
const MACOS_O_EXLOCK = 0x20;
const STOP_SIGNALS = ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM'];

/** Returns a function that unlocks and removes the file, or undefined if somebody else has it. */
export function tryLock(path) {
  const file = process.platform === 'darwin' ? openLockedOnMacOS(path) : openLockedOnLinux(path);
  if (file === undefined) return undefined;
  if (fs.fstatSync(file).ino !== fs.statSync(path, { throwIfNoEntry: false })?.ino) {
    fs.closeSync(file); // its last owner removed it just as we opened it
    return tryLock(path);
  }
  return () => {
    fs.rmSync(path, { force: true });
    fs.closeSync(file);
  };
}

function openLockedOnMacOS(path) {
  try {
    return fs.openSync(path, O_RDWR | O_CREAT | O_NONBLOCK | MACOS_O_EXLOCK);
  } catch (error) {
    if (error.code === 'EAGAIN') return undefined;
    throw error;
  }
}

// Node has no flock(2). The flock command locks our open file, and the lock stays when it exits.
function openLockedOnLinux(path) {
  const file = fs.openSync(path, O_RDWR | O_CREAT);
  const { status, signal, error, stderr } = spawnSync('flock', ['-n', '3'], {
    stdio: ['ignore', 'ignore', 'pipe', file],
  });
  if (status === 0) return file;
  fs.closeSync(file);
  if (status === 1 && stderr.length === 0) return undefined;
  if (STOP_SIGNALS.includes(signal)) return openLockedOnLinux(path); // it was meant for the job
  throw new Error(`flock failed: ${error?.message ?? signal ?? String(stderr).trim()}`);
}
