// States of real sizes, under real limits on memory.
import { beforeEach, expect, test } from 'vitest';

import { start } from '../support/child';
import { sanitizer } from '../support/host';

beforeEach((context) => context.skip(Boolean(sanitizer), 'a sanitizer changes the use of memory'));

const withFlag = (flag: string) => (file: string) => [process.execPath, flag, file];

test.each([
  ['a Map of 3 million numbers', 220],
  ['2 million rows that each hold a list', 220],
])('%s is saved in a heap of %i MB', async (data, megabytes) => {
  const saves = ({ Checkpoint, folder, data, say }) => {
    const state = data.includes('Map') ? new Map() : [];
    if (state instanceof Map) for (let key = 0; key < 3e6; key++) state.set(key, key);
    else for (let id = 0; id < 2e6; id++) state.push({ id, tags: [] });
    new Checkpoint(`${folder}/job`).save(state);
    say('saved');
  };
  await start(saves, { data, command: withFlag(`--max-old-space-size=${megabytes}`) }).ends([
    'saved',
  ]);
});

test('17 million rows are saved, which is more than a Set can hold', async () => {
  const saves = ({ Checkpoint, folder, fs, say }) => {
    const rows = [];
    for (let id = 0; id < 17e6; id++) rows.push({ id, error: null });
    new Checkpoint(`${folder}/job`).save(rows);
    say(fs.statSync(`${folder}/job`).size);
  };
  const child = start(saves, { command: withFlag('--max-old-space-size=3000') });
  expect(await child.next()).toBeGreaterThan(17e6 * 16);
  await child.ends([]);
});
