// What the sweep's programs agree on: the flags, the temperatures, and where each one is saved.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';

import { fail, readCommandLine } from '../command-line.mjs';

const [COLDEST, HOTTEST] = [1.5, 3.5];
const MOST_POINTS = 1000; // the largest job array that Slurm takes by default

export const FLAGS = { points: 21, sweeps: 10_000, seed: 1, out: 'sweep-results' };

/** The flags, and `tasks`: a checkpoint's `path` and the `job` to run, for each temperature. */
export function readPlan(program, about, moreFlags = {}) {
  const flags = readCommandLine({
    program: `sweep/${program}`,
    about,
    flags: { ...FLAGS, ...moreFlags },
  });
  const { points, sweeps, seed, out } = flags;
  if (points < 2 || points > MOST_POINTS)
    fail(`--points must be from 2 to ${MOST_POINTS}, not ${points}.`, 2);
  const tasks = Array.from({ length: points }, (_, index) => {
    const temperature = Number((COLDEST + ((HOTTEST - COLDEST) * index) / (points - 1)).toFixed(3));
    return {
      path: join(out, `T${temperature.toFixed(3)}.checkpoint`),
      job: { total: sweeps, seed: seed + index, temperature },
    };
  });
  return { ...flags, tasks };
}

export function makeFolder({ out }) {
  try {
    mkdirSync(out, { recursive: true });
  } catch (error) {
    fail(`Cannot use --out ${out}: ${error.message}`);
  }
}
