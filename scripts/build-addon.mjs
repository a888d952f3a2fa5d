// Compiles build/Release/, unless it is up to date.
import { utimesSync } from 'node:fs';
import { join } from 'node:path';

import { isStale, nodeGyp, root } from './shared.mjs';

const ADDON = 'build/Release/sigaction.node';

if (isStale(ADDON, ['native', 'binding.gyp'])) {
  console.error('Compiling the addon'); // `npm pack --json` owns stdout
  nodeGyp('configure'); // which lists the sources
  nodeGyp('build');
  utimesSync(join(root, ADDON), new Date(), new Date()); // make may have had nothing to do
}
