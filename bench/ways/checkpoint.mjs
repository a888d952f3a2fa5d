import { writeFileSync } from 'node:fs';

import { Checkpoint } from 'sigaction';
import writeFileAtomic from 'write-file-atomic';

import { serve } from '../apart.mjs';
import { scratchFile, timeEach } from '../measure.mjs';

const path = scratchFile();
const doubles = (count) => () => new Float64Array(count).map(Math.random);
const STATES = {
  doubles: doubles(4e6),
  objects: () => Array.from({ length: 1e6 }, (_, id) => ({ id, score: Math.random(), done: true })),
  tiny: () => ({ steps: 1, sum: 0.5 }),
};

let checkpoint;
const SAVERS = {
  '': (state) => (checkpoint ??= new Checkpoint(path)).save(state),
  AsBytes: (state) => writeFileSync(path, state, { flush: true }),
  AsJson: (state) =>
    writeFileAtomic.sync(
      path,
      JSON.stringify(ArrayBuffer.isView(state) ? Array.from(state) : state),
    ),
};

let state;

const timed = (makeState, save) => () => {
  state ??= makeState();
  globalThis.gc();
  return timeEach(1, () => save(state));
};

/** The most that the whole process has had in memory, in megabytes. */
const peakOf = (sample) => () => sample().then(() => process.resourceUsage().maxRSS / 1e3);

const ways = {
  tenTimes: timed(doubles(4e7), SAVERS['']),
  tenTimesAsBytes: timed(doubles(4e7), SAVERS.AsBytes),
};
for (const [name, makeState] of Object.entries(STATES)) {
  for (const [how, save] of Object.entries(SAVERS)) {
    ways[name + how] = timed(makeState, save);
    ways[`${name}${how}Peak`] = peakOf(ways[name + how]);
  }
}
serve(ways);
