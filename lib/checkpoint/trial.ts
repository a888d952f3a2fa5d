// Finds out at the opening whether a save could work, while there is no work to lose.
import fs from 'node:fs';
import { dirname } from 'node:path';

import { process } from '../base/runtime';
import { writeNewFile } from './access';
import { codeOf, prefixed, refusal } from './errors';
import { cleanUp, renameFile, syncFolder } from './files';
import { newName } from './replace';

function codeFrom(action: () => void): string | undefined {
  try {
    action();
    return undefined;
  } catch (error) {
    return codeOf(error);
  }
}

function codeOfLinking(file: string, path: string): string | undefined {
  const link = newName(path, 'tmp');
  const code = codeFrom(fs.linkSync.bind(fs, file, link));
  if (code === undefined) cleanUp(fs.unlinkSync, link);
  return code;
}

/** `own` is a file that this run has just made beside the checkpoint. */
function checkReplaceable(path: string, own: string): void {
  const file = fs.statSync(path, { throwIfNoEntry: false });
  if (!file?.isFile() || process.platform === 'win32') return;

  // In a sticky folder, a file can be replaced by the folder's owner, and by whoever can change its mode.
  const folder = fs.statSync(dirname(path));
  if ((folder.mode & 0o1000) !== 0 && ![folder.uid, file.uid].includes(process.geteuid?.() ?? 0)) {
    if (codeFrom(fs.chmodSync.bind(fs, path, file.mode & 0o7777)) === 'EPERM') {
      const problem =
        "cannot be replaced by a save: it is another user's file in a sticky folder. Copy it to a folder of your own.";
      throw refusal('EPERM', path, problem);
    }
  }

  // A mounted file can have its folder's device number, but no link to it can be made in the folder.
  if (codeOfLinking(path, path) === 'EXDEV' && codeOfLinking(own, path) !== 'EXDEV') {
    const problem =
      'cannot be replaced by a save: the file is a mount point. Mount its folder, and not the file.';
    throw refusal('EBUSY', path, problem);
  }
}

function checkRename(from: string, to: string): void {
  try {
    renameFile(from, to);
  } catch (error) {
    if (!['ENOSYS', 'ENOTSUP', 'EPERM', 'EEXIST', 'EXDEV'].includes(codeOf(error))) throw error;
    const advice = 'Mount a folder of a file system that can, and keep the checkpoint there.';
    throw prefixed(
      error as Error,
      `its file system cannot rename one file over another. ${advice} `,
    );
  }
}

/** Goes through the steps of a save with empty files, and leaves the checkpoint as it is. */
export function tryToSave(path: string): void {
  const [first, second] = [newName(path, 'tmp'), newName(path, 'tmp')];
  try {
    for (const file of [first, second]) writeNewFile(file, path, () => undefined);
    checkReplaceable(path, first);
    checkRename(first, second);
    syncFolder(dirname(path));
  } catch (error) {
    // On a full disk a job must still be able to load, and then make room. And another run's first
    // save may have cleared these files.
    if (!['ENOSPC', 'EDQUOT', 'ENOENT', 'ESTALE'].includes(codeOf(error))) throw error;
  } finally {
    for (const file of [first, second]) cleanUp(fs.unlinkSync, file);
  }
}
