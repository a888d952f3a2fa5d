// Runs `sigaction/optional` on Windows's own Node, under Wine. Wine is not Windows: it runs the real
// node.exe, on its own version of the console and the file system.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';

import { fromCondaForge } from '../../../scripts/fetch.mjs';
import { outcomeOf, report, STOPPERS } from './main-uses.mjs';
import { scratchCopy } from '../../../scripts/scratch-copy.mjs';
import { root, run } from '../../../scripts/shared.mjs';

// The fixture, its argument, and what it must print. Wine ends with 0 after a Ctrl-C that nobody handles.
const USES = [
  ['the import, each and a checkpoint, in silence', 'check', 'works on win32'],
  ['Ctrl-C ends while (loop.run)', 'spin', 'ready'],
  ['the checkpoint resumes after that', 'resume', 'resumed at 7'],
];

export async function tryUnderWine() {
  if (spawnSync('wine', ['--version'], { stdio: 'inherit' }).error)
    throw new Error('Install wine and wine64.');
  const cwd = scratchCopy('wine');
  const env = {
    ...process.env,
    WINEPREFIX: join(root, '.cache/wine-prefix'),
    WINEDLLOVERRIDES: 'mscoree,mshtml=', // or Wine would offer to download these
    WINEDEBUG: '-all',
    NODE_EXTRA_CA_CERTS: '',
  };
  run('wine', ['winecfg', '-v', 'win10'], { env });
  try {
    for (const major of ['20', '22']) {
      const node = join(fromCondaForge('nodejs', major, 'win-64'), 'node.exe');
      for (const [name, mode, prints] of USES) {
        const child = STOPPERS.terminal(
          ['wine', node, 'test/fixtures/optional-uses.mjs', mode],
          cwd,
          env,
        );
        report(
          `Node ${major} under Wine: ${name}`,
          (await outcomeOf(child)).replace(/ ?\^C/, ''),
          `${prints}; 0`,
        );
      }
    }
  } finally {
    run('wineserver', ['--wait'], { env });
  }
}
