import { cpSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';

import { root, run } from './shared.mjs';

const PARTS = [
  'package.json',
  'README.md',
  'binding.gyp',
  'tsconfig.json',
  'vitest.config.mts',
  'dist',
  'docs',
  'examples',
  'lib',
  'native',
  'scripts',
  'test',
];

/** A copy of the built checkout, less its addon, in `.cache/<name>`: to build differently, or to break. */
export function scratchCopy(name) {
  run(process.execPath, ['scripts/build.mjs']);
  const copy = join(root, '.cache', name);
  rmSync(copy, { recursive: true, force: true });
  mkdirSync(copy, { recursive: true });
  for (const part of PARTS)
    cpSync(join(root, part), join(copy, part), { recursive: true, preserveTimestamps: true });
  symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'));
  return copy;
}
