// Node's calls on files, as a checkpoint and its outputs need them.
import fs from 'node:fs';

import { process } from '../base/runtime';
import { codeOf } from './errors';

/** Gives undefined if `action` fails with one of these codes. */
export function unless<T>(codes: string[], action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (codes.includes(codeOf(error))) return undefined;
    throw error;
  }
}

/** Closes the descriptor however `action` ends. An error of `action` comes before one of closing. */
export function withFile<T>(descriptor: number, action: (descriptor: number) => T): T {
  let result;
  try {
    result = action(descriptor);
  } catch (error) {
    cleanUp(fs.closeSync, descriptor);
    throw error;
  }
  fs.closeSync(descriptor);
  return result;
}

/** For after a failure, whose own error is the one to report. */
function cleanUp<T>(action: (target: T) => void, target: T): void {
  try {
    action(target);
  } catch {
    // Nothing more can be done.
  }
}

export function removeFile(path: string): void {
  unless(['ENOENT'], fs.unlinkSync.bind(fs, path));
}

/** Returns the part of `bytes` that was filled, which is shorter at the end of the file. */
export function readInto(descriptor: number, position: number, bytes: Buffer): Buffer {
  let filled = 0;
  for (let size = -1; size !== 0 && filled < bytes.length; filled += size) {
    size = fs.readSync(descriptor, bytes, filled, bytes.length - filled, position + filled);
  }
  return bytes.subarray(0, filled);
}

export const readAt = (descriptor: number, position: number, length: number): Buffer =>
  readInto(descriptor, position, Buffer.allocUnsafeSlow(length));

export function writeAll(descriptor: number, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length;) done += fs.writeSync(descriptor, bytes, done);
}

/** Undefined if there is no file. */
export function openToRead(path: string): number | undefined {
  const flags = fs.constants.O_RDONLY | fs.constants.O_NONBLOCK; // opening a FIFO would block
  return unless(['ENOENT'], () => fs.openSync(path, flags));
}

/** Puts a rename or a removal in this folder on the disk. Windows and some file systems cannot. */
export function syncFolder(folder: string): void {
  if (process.platform === 'win32') return;
  withFile(fs.openSync(folder, 'r'), (descriptor) => {
    unless(['EINVAL', 'ENOTSUP'], fs.fsyncSync.bind(fs, descriptor));
  });
}

function copyOwnerAndMode(descriptor: number, { uid, gid, mode }: fs.Stats): void {
  const own = fs.fstatSync(descriptor);
  if (own.uid !== uid || own.gid !== gid) {
    unless(['EPERM', 'EINVAL', 'ENOTSUP'], fs.fchownSync.bind(fs, descriptor, uid, gid));
  }
  if (own.mode !== mode) fs.fchmodSync(descriptor, mode & 0o7777);
}

/** Writes and syncs a new file with the mode of `like`, and then calls `finish`. A failure removes it. */
export function writeNewFile(
  path: string,
  like: string,
  write: (descriptor: number) => unknown,
  finish: () => void,
): void {
  const old = unless(['ENOENT'], () => fs.statSync(like));
  removeFile(path); // a killed run may have left one
  try {
    withFile(fs.openSync(path, 'wx', (old?.mode ?? 0o666) & 0o777), (descriptor) => {
      if (old !== undefined) copyOwnerAndMode(descriptor, old);
      write(descriptor);
      fs.fsyncSync(descriptor);
    });
    finish();
  } catch (error) {
    cleanUp(fs.unlinkSync, path);
    throw error;
  }
}
