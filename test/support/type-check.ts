import { spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { root, temporaryFolder, tool } from './host';

/** A user's project with these files, in which the package is installed. */
export function projectWith(files: Record<string, string>) {
  const project = temporaryFolder();
  mkdirSync(join(project, 'node_modules'));
  symlinkSync(root, join(project, 'node_modules/sigaction'));
  symlinkSync(join(root, 'node_modules/p-map'), join(project, 'node_modules/p-map'));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(project, name), text);
  return project;
}

/** What strict TypeScript says of the files; nothing if they are right. */
export function typeErrors(files: Record<string, string>, options: string[] = []) {
  const types = ['--types', 'node', '--typeRoots', join(root, 'node_modules/@types')];
  const settings = [
    '--noEmit',
    '--strict',
    '--module',
    'node16',
    '--target',
    'es2022',
    '--lib',
    'es2022',
  ];
  const args = [...settings, ...types, ...options, ...Object.keys(files)];
  const { stdout, stderr, status } = spawnSync(tool('tsc'), args, {
    cwd: projectWith(files),
    encoding: 'utf8',
  });
  return status === 0 ? '' : `${stdout}${stderr} (status ${status})`;
}
