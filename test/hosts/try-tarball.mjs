// Installs a packed tarball in a new project, as a user would, and runs the main uses on it. On Windows
// it runs those of `sigaction/optional`.
import { execFileSync, execSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

import { readyNodePty, root } from '../../scripts/shared.mjs';

const cwd = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'sigaction-')));
process.on('exit', () => fs.rmSync(cwd, { recursive: true }));
fs.copyFileSync(process.argv[2], join(cwd, 'sigaction.tgz'));
fs.writeFileSync(join(cwd, 'package.json'), '{}');
fs.cpSync(join(root, 'test/fixtures'), join(cwd, 'test/fixtures'), { recursive: true });
execSync('npm install --no-audit ./sigaction.tgz', { cwd, stdio: 'inherit' });

if (process.platform === 'win32') {
  execFileSync(process.execPath, ['test/fixtures/optional-uses.mjs'], { cwd, stdio: 'inherit' });
} else {
  readyNodePty();
  await (await import('./runtimes/main-uses.mjs')).runMainUses([process.execPath], cwd);
}
