// Node's calls on files, as a checkpoint and its outputs need them.
import fs from 'node:fs';

import { nowMs } from '../base/clock';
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

const PATIENCE_MS = 1000;
const PAUSE_MS = 5;

/** Calls `action` again while it fails with one of these codes, for up to a second. */
export function retrying<T>(codes: string[], action: () => T): T {
  for (let giveUpAt; ; Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, PAUSE_MS)) {
    try {
      return action();
    } catch (error) {
      giveUpAt ??= nowMs() + PATIENCE_MS;
      if (!codes.includes(codeOf(error)) || nowMs() >= giveUpAt) throw error;
    }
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

/** For tidying up, where a failure changes nothing, or would hide the error that matters. */
export function cleanUp<T>(action: (target: T) => void, target: T): void {
  try {
    action(target);
  } catch {
    // Nothing more can be done.
  }
}

/** Windows and SMB refuse to replace a file while somebody reads it. */
export function renameFile(from: string, to: string): void {
  retrying(['EACCES', 'EBUSY', 'EPERM'], fs.renameSync.bind(fs, from, to));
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

/** The file from `start` to `end` or to its own end, in pieces that share one buffer. */
export function* piecesOf(descriptor: number, start: number, end: number, pieceBytes = 2 ** 20) {
  const buffer = Buffer.allocUnsafeSlow(pieceBytes);
  for (let at = start; at < end; at += pieceBytes) {
    const piece = readInto(descriptor, at, buffer.subarray(0, Math.min(end - at, pieceBytes)));
    yield piece;
    if (piece.length < pieceBytes) return;
  }
}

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
