// The paths that a program gives for a checkpoint and its outputs.
import fs from 'node:fs';
import { basename, dirname, isAbsolute, join, resolve, sep } from 'node:path';

import { wrongType, wrongValue } from '../base/errors';
import { load } from '../base/runtime';
import { codeOf, prefixed } from './errors';
import { unless } from './files';

export function toPath(path: string | URL): string {
  // By shape, since a URL from another vm context is no instance of ours.
  const isUrl = typeof (path as Partial<URL> | null | undefined)?.href === 'string';
  if (typeof path !== 'string' && !isUrl) throw wrongType('path', 'a string or a file URL', path);
  const text = typeof path === 'string' ? path : load.url().fileURLToPath(path.href);
  if (text === '' || text.endsWith('/')) throw wrongValue('path', 'must name a file', text);
  return text;
}

function resolveFolder(folder: string): string {
  try {
    return fs.realpathSync.native(folder);
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
    throw prefixed(error as Error, `the folder ${resolve(folder)} does not exist. `);
  }
}

/** A rename would replace a symbolic link, so links are followed, also to a file that is not there yet. */
export function resolveLinks(path: string): string {
  const real = unless(['ENOENT'], () => fs.realpathSync.native(path));
  if (real !== undefined) return real;
  const folder = resolveFolder(dirname(path));
  const named = join(folder, basename(path));
  const target = unless(['ENOENT', 'EINVAL'], () => fs.readlinkSync(named));
  if (target === undefined) return named;
  return resolveLinks(isAbsolute(target) ? target : folder + sep + target);
}
