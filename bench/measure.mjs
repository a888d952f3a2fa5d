import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Nanoseconds for each of the `count` operations that `run(count)` does. */
export async function timeEach(count, run) {
  const begun = process.hrtime.bigint();
  await run(count);
  return Number(process.hrtime.bigint() - begun) / count;
}

/**
 * Takes turns among the samplers, so that all of them meet the same machine, and gives the median
 * of each. The first three rounds only warm up.
 */
export async function sideBySide(rounds, samplers) {
  const samples = Object.fromEntries(Object.keys(samplers).map((name) => [name, []]));
  for (let round = -3; round < rounds; round++) {
    for (const [name, sample] of Object.entries(samplers)) {
      const value = await sample();
      if (round >= 0) samples[name].push(value);
    }
  }
  return Object.fromEntries(
    Object.entries(samples).map(([name, values]) => [name, median(values)]),
  );
}

export const digits = (value) => Number(value.toPrecision(3)).toLocaleString('en');

export const nanoseconds = (value) => `${digits(value)} ns`;
export const milliseconds = (value) => `${digits(value / 1e6)} ms`;
export const megabytes = (size) => `${digits(size)} MB`;

/** The most that the whole process has had in memory. */
export const peakMegabytes = () => (process.resourceUsage().maxRSS * 1024) / 1e6;

export function fasterRow(what, ours, beside, theirs, times) {
  return {
    what,
    ours: nanoseconds(ours),
    beside,
    theirs: nanoseconds(theirs),
    result: `${digits(theirs / ours)}× faster`,
    target: `${digits(times)}×`,
    met: theirs / ours >= times,
  };
}

/** A row whose target is to take at most `limit` times as much. */
export function ratioRow(what, ours, beside, theirs, limit, show = nanoseconds) {
  return {
    what,
    ours: show(ours),
    beside,
    theirs: show(theirs),
    result: `${(ours / theirs).toFixed(2)}× as much`,
    ...(limit !== undefined && { target: `at most ${limit}×`, met: ours / theirs <= limit }),
  };
}

/** A path in a folder that is removed at the exit. TMPDIR chooses the disk. */
export function scratchFile() {
  const folder = mkdtempSync(join(tmpdir(), 'sigaction-'));
  process.on('exit', () => rmSync(folder, { recursive: true }));
  return join(folder, 'file');
}
