// Brings a checkout up to date, from a fresh clone on: dependencies, the addon, and dist/.
import { utimesSync } from 'node:fs';
import { join } from 'node:path';

import { isStale, nodeGyp, root, run } from './shared.mjs';

const ADDON = 'build/Release/sigaction.node';

if (isStale('node_modules/.package-lock.json', ['package-lock.json'])) {
  run('npm', ['ci', '--include=dev']);
}
if (isStale(ADDON, ['native', 'binding.gyp'])) {
  console.log('Compiling the addon');
  nodeGyp('configure'); // which lists the sources
  nodeGyp('build');
  utimesSync(join(root, ADDON), new Date(), new Date()); // make may have had nothing to do
}
if (isStale('dist/index.mjs', ['lib', 'tsconfig.json', 'scripts/build-js.mjs'])) {
  run(process.execPath, ['scripts/build-js.mjs']);
}
