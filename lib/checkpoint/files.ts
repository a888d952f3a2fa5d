// Reading a checkpoint's file, and replacing it so that it is whole at every moment.
import fs from 'node:fs';
import { basename, dirname, isAbsolute, join, sep } from 'node:path';

import { wrongType, wrongValue } from '../base/errors';
import { load, process } from '../base/runtime';
import { damaged, decode, LONGEST_LINE, readFirstLine, type Contents } from './format';
import { LARGEST_BYTES } from './state';

const codeOf = (error: unknown) => (error as NodeJS.ErrnoException).code ?? '';

/** Gives undefined if `action` fails with one of these codes. */
function unless<T>(codes: string[], action: () => T): T | undefined {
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

export function toPath(path: string | URL): string {
  // By shape, since a URL from another vm context is no instance of ours.
  const isUrl = typeof (path as Partial<URL> | null | undefined)?.href === 'string';
  if (typeof path !== 'string' && !isUrl) throw wrongType('path', 'a string or a file URL', path);
  const text = typeof path === 'string' ? path : load.url().fileURLToPath(path.href);
  if (text === '' || text.endsWith('/')) throw wrongValue('path', 'must name a file', text);
  return text;
}

/** A rename would replace a symbolic link, so links are followed, also to a file that is not there yet. */
export function resolveLinks(path: string): string {
  const real = unless(['ENOENT'], () => fs.realpathSync.native(path));
  if (real !== undefined) return real;
  const folder = fs.realpathSync.native(dirname(path));
  const named = join(folder, basename(path));
  const target = unless(['ENOENT', 'EINVAL'], () => fs.readlinkSync(named));
  if (target === undefined) return named;
  return resolveLinks(isAbsolute(target) ? target : folder + sep + target);
}

function readAt(descriptor: number, position: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafeSlow(length);
  let filled = 0;
  for (let size = -1; size !== 0 && filled < length; filled += size) {
    size = fs.readSync(descriptor, bytes, filled, length - filled, position + filled);
  }
  return bytes.subarray(0, filled);
}

/** Undefined if there is no file. A file that is no checkpoint is known by its first bytes. */
export function readContents(path: string): Contents | undefined {
  const flags = fs.constants.O_RDONLY | fs.constants.O_NONBLOCK; // opening a FIFO would block
  const opened = unless(['ENOENT'], () => fs.openSync(path, flags));
  if (opened === undefined) return undefined;
  return withFile(opened, (descriptor) => {
    const stats = fs.fstatSync(descriptor);
    if (!stats.isFile()) throw damaged(path, 'is not a regular file');
    const { length, hash } = readFirstLine(path, readAt(descriptor, 0, LONGEST_LINE));
    const size = stats.size - length;
    if (size < 0 || size > LARGEST_BYTES) throw damaged(path, 'is damaged: its size is wrong');
    return decode(path, hash, readAt(descriptor, length, size));
  });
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
  parts: Buffer[],
  finish: () => void,
): void {
  const old = unless(['ENOENT'], () => fs.statSync(like));
  removeFile(path); // a killed run may have left one
  try {
    withFile(fs.openSync(path, 'wx', (old?.mode ?? 0o666) & 0o777), (descriptor) => {
      if (old !== undefined) copyOwnerAndMode(descriptor, old);
      for (const part of parts) {
        for (let done = 0; done < part.length;) done += fs.writeSync(descriptor, part, done);
      }
      fs.fsyncSync(descriptor);
    });
    finish();
  } catch (error) {
    cleanUp(fs.unlinkSync, path);
    throw error;
  }
}
