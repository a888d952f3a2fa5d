// States of real sizes, under real limits on memory.
import { expect, test } from 'vitest';

import { Checkpoint } from '../support/checkpoint';
import { start } from '../support/child';
import { needsLinux, temporaryFolder } from '../support/host';

// Gigabytes take minutes on a busy machine.
const SLOW = { timeout: 600_000 };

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

test('400,000 small typed arrays are saved and loaded in a heap of 140 MB', async () => {
  const savesAndLoads = ({ Checkpoint, folder, say }) => {
    const checkpoint = new Checkpoint(`${folder}/job`);
    const save = () =>
      checkpoint.save(Array.from({ length: 4e5 }, (_, at) => Float32Array.of(at, 1, 2)));
    save();
    say([...checkpoint.load().at(-1)]);
  };
  await start(savesAndLoads, { command: withFlag('--max-old-space-size=140') }).ends([
    [399_999, 1, 2],
  ]);
});

test('17 million rows are saved, which is more than a Set can hold', SLOW, async () => {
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

test.each([320, 3000])(
  '%i MB of doubles are saved and loaded with no second copy',
  SLOW,
  async (size) => {
    const data = { path: `${temporaryFolder()}/job`, length: (size * 1e6) / 8 };
    const savesOrLoads = ({ Checkpoint, data: { path, length }, say }) => {
      const before = process.memoryUsage.rss();
      const checkpoint = new Checkpoint(path);
      let grid = checkpoint.load();
      if (grid === undefined) {
        grid = new Float64Array(length).fill(0.5);
        grid[length - 1] = 7;
        checkpoint.save(grid);
      }
      say([grid.length, grid[length >> 1], grid.at(-1)]);
      say((process.resourceUsage().maxRSS * 1024 - before) / grid.byteLength < 1.5);
    };
    await start(savesOrLoads, { data }).ends([[data.length, 0.5, 7], true]);
    await start(savesOrLoads, { data }).ends([[data.length, 0.5, 7], true]);
  },
);

test('with too little memory the opening passes, and load says that memory ran out', async (context) => {
  needsLinux(context, 'a limit on data that covers every allocation');
  const data = `${temporaryFolder()}/job`;
  const checkpoint = new Checkpoint(data);
  checkpoint.save(new Uint8Array(500e6));
  checkpoint.close();
  const loads = ({ Checkpoint, data, say, fs, require }) => {
    // The limit counts from here, since Node 24 reserves over 450 MB as it starts.
    const [, usedKb] = /VmData:\s+(\d+)/.exec(fs.readFileSync('/proc/self/status', 'utf8'));
    const limit = [`--pid=${process.pid}`, `--data=${usedKb * 1024 + 300e6}`];
    require('node:child_process').execFileSync('prlimit', limit);
    const checkpoint = new Checkpoint(data);
    try {
      checkpoint.load();
    } catch (error) {
      say(`${error}`);
    }
  };
  await start(loads, { data }).ends([
    `RangeError: The checkpoint ${data} cannot be read: memory ran out. Array buffer allocation failed`,
  ]);
});
