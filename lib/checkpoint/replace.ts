// Replaces a checkpoint's file so that a whole copy exists at every moment. That needs no lock, and no
// more of a rename than SMB and rclone give, which delete its target first.
//
// A save writes PATH.<id>.tmp, and syncs it. It renames that to PATH.<id>.new, so a file of that name is
// known to be whole and on the disk, and then to PATH. If PATH is missing, the newest .new stands for it.
import fs from 'node:fs';
import { basename, dirname, join } from 'node:path';

import { load } from '../base/runtime';
import { warn } from '../base/warn';
import { writeNewFile } from './access';
import { codeOf } from './errors';
import {
  cleanUp,
  openToRead,
  readAt,
  removeFile,
  renameFile,
  syncFolder,
  unless,
  withFile,
} from './files';
import { DIGEST_BYTES, hashOf } from './parts';
import { resolveLinks } from './paths';

type Ending = 'tmp' | 'new';

/** A name holds 255 bytes, of which the id and the ending take 21. */
const LONGEST_STEM = 234;

/** Each new run clears other runs' files once, so a save that loses its file soon has peace. */
const MOST_TRIES = 100;

function stemOf(path: string): string {
  const name = Buffer.from(basename(path));
  return name.length <= LONGEST_STEM ? basename(path) : hashOf(name).digest('hex');
}

export const nameBeside = (path: string, id: string, ending: Ending | 'cut'): string =>
  join(dirname(path), `${stemOf(path)}.${id}.${ending}`);

/** A name beside the checkpoint that no other run will choose. */
export const newName = (path: string, ending: Ending): string =>
  nameBeside(path, load.crypto().randomBytes(8).toString('hex'), ending);

function copiesOf(path: string, endings: Ending[]): string[] {
  const [folder, stem] = [dirname(path), stemOf(path)];
  const pattern = new RegExp(`^\\.[\\da-f]{16}\\.(${endings.join('|')})$`);
  return (unless(['ENOENT', 'EACCES'], () => fs.readdirSync(folder)) ?? [])
    .filter((name) => name.startsWith(stem) && pattern.test(name.slice(stem.length)))
    .map((name) => join(folder, name));
}

function newestSyncedCopy(path: string): string | undefined {
  const copies = copiesOf(path, ['new']).map((name) => ({
    name,
    savedAt: fs.statSync(name, { throwIfNoEntry: false })?.mtimeMs ?? 0,
  }));
  return copies.sort((a, b) => b.savedAt - a.savedAt)[0]?.name;
}

/**
 * The last bytes of an open checkpoint, which tell one save from another. In format 2 they are a digest
 * of the whole file.
 */
export function markOf(descriptor: number): string {
  const start = Math.max(fs.fstatSync(descriptor).size - DIGEST_BYTES, 0);
  return readAt(descriptor, start, DIGEST_BYTES).toString('hex');
}

/** Undefined if there is no file. It reads the file, since a `stat` may be answered from a cache. */
export function markAt(path: string): string | undefined {
  const opened = openToRead(path);
  return opened === undefined ? undefined : withFile(opened, markOf);
}

/** Opens the checkpoint for reading, or the copy that stands for it. Undefined if there is neither. */
export function openCurrent(path: string): number | undefined {
  // Another run may be renaming the copy to the checkpoint just now, so one look at each is not enough.
  for (let looks = 0; looks < 3; looks++) {
    const opened = openToRead(path);
    if (opened !== undefined) return opened;
    const copy = newestSyncedCopy(unless(['ENOENT'], () => resolveLinks(path)) ?? path);
    const openedCopy = copy === undefined ? undefined : openToRead(copy);
    if (openedCopy !== undefined) return openedCopy;
  }
  return undefined;
}

/** True if there is no checkpoint and no copy of one, so that the folder need not be listed again. */
export const isUntouched = (path: string): boolean =>
  !fs.existsSync(path) && copiesOf(path, ['tmp', 'new']).length === 0 && !fs.existsSync(path);

/** Finishes a save that was cut when the old file had gone, and the new one was not yet in its place. */
export function putInPlace(path: string): void {
  const opened = openToRead(path);
  if (opened !== undefined) {
    fs.closeSync(opened);
    return;
  }
  const copy = newestSyncedCopy(path);
  if (copy === undefined) return;
  try {
    renameFile(copy, path);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return; // its own run has just finished that save
    throw error;
  }
  warn(
    `the checkpoint ${path} was missing, so ${copy}, from a save that was cut, has taken its place.`,
  );
  syncFolder(dirname(path));
}

/** Removes what killed runs have left. A live run whose file it removes writes that file again. */
export function clearLeftovers(path: string): void {
  const leftovers = copiesOf(path, ['tmp', 'new']);
  if (leftovers.length === 0) return;
  putInPlace(path);
  for (const leftover of leftovers) cleanUp(fs.unlinkSync, leftover);
}

function replaceOnce(path: string, write: (descriptor: number) => void): void {
  const [temporary, synced] = [newName(path, 'tmp'), newName(path, 'new')];
  try {
    writeNewFile(temporary, path, write);
    renameFile(temporary, synced);
    renameFile(synced, path);
  } catch (error) {
    cleanUp(fs.unlinkSync, temporary);
    cleanUp((copy) => {
      if (markAt(path) !== undefined) fs.unlinkSync(copy); // else it is the only one
    }, synced);
    throw error;
  }
}

/** When it returns, the file that `write` has filled is the checkpoint, and is on the disk. */
export function replace(path: string, write: (descriptor: number) => void): void {
  for (let tries = 1; ; tries++) {
    try {
      replaceOnce(path, write);
      break;
    } catch (error) {
      const wasCleared =
        ['ENOENT', 'ESTALE'].includes(codeOf(error)) && fs.existsSync(dirname(path));
      if (!wasCleared || tries === MOST_TRIES) throw error;
    }
  }
  syncFolder(dirname(path));
}

/** The checkpoint goes last, so that no copy can take its place. */
export function removeEveryCopy(path: string): void {
  for (const copy of copiesOf(path, ['tmp'])) cleanUp(fs.unlinkSync, copy);
  for (const copy of [...copiesOf(path, ['new']), path]) removeFile(copy);
  syncFolder(dirname(path));
}
