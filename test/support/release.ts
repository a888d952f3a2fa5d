// An earlier release of the package, built from this repository's history and kept in .cache/.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';

import type { TestContext } from 'vitest';

import { needsCommand, root } from './host';

export function buildRelease(context: TestContext, commit: string) {
  needsCommand(context, 'git', '-C', root, 'cat-file', '-e', commit);
  const env = { ...process.env, LD_PRELOAD: '' };
  const run = (cwd, command, args, input?) =>
    execFileSync(command, args, { cwd, env, input, maxBuffer: Infinity, stdio: 'pipe' });
  // A scratch copy, which the sanitizers use, lies inside the checkout.
  const checkout = String(run(root, 'git', ['rev-parse', '--show-toplevel'])).trim();
  const folder = join(checkout, '.cache', `release-${commit}`);
  if (existsSync(join(folder, 'dist/index.mjs'))) return folder;

  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  run(folder, 'tar', ['-xf', '-'], run(checkout, 'git', ['archive', commit]));
  symlinkSync(join(checkout, 'node_modules'), join(folder, 'node_modules'));
  const compile = "import { nodeGyp } from './scripts/shared.mjs'; nodeGyp('rebuild')";
  run(folder, process.execPath, ['--input-type=module', '-e', compile]);
  run(folder, process.execPath, ['scripts/build-js.mjs']);
  return folder;
}
