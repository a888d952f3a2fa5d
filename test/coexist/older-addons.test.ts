// Addons from before N-API had a named entry point. Each would bind to ours if ours were global.
import { rmSync } from 'node:fs';
import { join } from 'node:path';

import { beforeAll, describe, test } from 'vitest';

import { filesIn, installOnDemand } from '../../scripts/shared.mjs';
import { PLACES, start } from '../support/child';

let modules: string;
beforeAll(() => {
  modules = installOnDemand('older-addons', { lmdb: '2.8.5', 'msgpackr-extract': '3.0.2' });
  // Their builds for one version of Node are not N-API addons. Without those, every Node gets the same.
  for (const file of filesIn(modules)) if (/\.abi\d+\..*node$/.test(file)) rmSync(file);
});

describe.each(PLACES)('loaded after the package in %s', (place) => {
  test('msgpackr-extract has its own exports', async () => {
    await start(
      ({ require, data, say }) => {
        require('sigaction');
        say(Object.getOwnPropertyNames(require(data)));
      },
      { place, data: join(modules, 'msgpackr-extract') },
    ).ends([['extractStrings']]);
  });

  test('lmdb stores a value, in a loop that a signal ends', async () => {
    await start(
      async ({ AtomicLoop, raise, require, data, folder, say }) => {
        const store = require(data).open(`${folder}/store`);
        AtomicLoop.with((loop) => {
          while (loop.run) {
            raise('TERM');
            store.putSync('step', 'finished');
          }
        });
        say(store.get('step'));
        await store.close();
      },
      { place, data: join(modules, 'lmdb') },
    ).ends(['finished'], 'SIGTERM');
  });
});
