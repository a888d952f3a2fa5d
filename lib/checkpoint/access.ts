// Gives a new file the owner, group, mode and ACL of another. Where that fails, nobody gains access.
import fs from 'node:fs';

import { systemError } from '../base/errors';
import { codeOf } from './errors';
import { unless, withFile } from './files';
import { host } from './host';

/** Many file systems have no owners or modes, and only root can give a file away. */
const REFUSALS = ['EPERM', 'EACCES', 'EINVAL', 'ENOTSUP', 'ENOSYS'];

const [SAME, ONLY_OWNER] = [-1, 0o7700];

function isRefused(action: () => unknown): boolean {
  return unless(REFUSALS, () => (action(), false)) ?? true;
}

export function copyAccess(like: string, descriptor: number, old = fs.statSync(like)): void {
  const own = fs.fstatSync(descriptor);
  if (own.uid !== old.uid) unless(REFUSALS, fs.fchownSync.bind(fs, descriptor, old.uid, SAME));
  let mode = old.mode & 0o7777;
  if (own.gid !== old.gid && isRefused(fs.fchownSync.bind(fs, descriptor, SAME, old.gid))) {
    // Members of either group change places with the others, so both get only what both had.
    const common = mode & (mode >> 3) & 0o7;
    mode = (mode & ONLY_OWNER) | (common << 3) | common;
  }
  const result = host.copyAcl(like, descriptor);
  if (result < 0) return;
  if (result > 0) {
    const error = systemError(result, 'setxattr');
    if (!REFUSALS.includes(codeOf(error))) throw error;
    mode &= ONLY_OWNER; // the group's bits may be the mask of an ACL
  }
  unless(REFUSALS, fs.fchmodSync.bind(fs, descriptor, mode));
}

/** Makes a file with the access of `like`, has `write` fill it, and syncs it. */
export function writeNewFile(
  path: string,
  like: string,
  write: (descriptor: number) => void,
): void {
  const old = unless(['ENOENT', 'ESTALE'], () => fs.statSync(like));
  withFile(fs.openSync(path, 'wx', old === undefined ? 0o666 : 0o600), (descriptor) => {
    if (old !== undefined) copyAccess(like, descriptor, old);
    write(descriptor);
    fs.fsyncSync(descriptor);
  });
}
