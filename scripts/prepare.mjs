// npm runs this in the checkout before it packs it, also for an install from a git URL. It leaves
// dist/ and this host's binary ready, so that the packed package needs no install script.
import { cpSync, existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';

import { BINARIES, HOSTS, thisHost } from './hosts.mjs';
import { isStale, root, run } from './shared.mjs';

const folderOf = (host) => join(root, 'prebuilds', host);
const isCurrent = (host) =>
  BINARIES.every((name) => !isStale(`prebuilds/${host}/${name}`, ['native']));

// In a fresh clone, `npm pack` installs nothing first. Its own flags must not reach this install, and
// with --json it owns stdout.
if (!existsSync(join(root, 'node_modules/rolldown'))) {
  run('npm', ['ci', '--include=dev', '--dry-run=false', '--json=false'], {
    stdio: ['ignore', 2, 2],
  });
}
run(process.execPath, ['scripts/build-js.mjs']);

const here = thisHost();
for (const host of Object.keys(HOSTS)) {
  if (host === here || !existsSync(folderOf(host)) || isCurrent(host)) continue;
  console.error(`Removing prebuilds/${host}, which is older than the sources`);
  rmSync(folderOf(host), { recursive: true });
}

if (/^(linux|darwin)-/.test(here) && !isCurrent(here)) {
  run(process.execPath, ['scripts/build-addon.mjs']);
  for (const name of BINARIES)
    cpSync(join(root, 'build/Release', name), join(folderOf(here), name));
}
