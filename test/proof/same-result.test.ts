// A job that is stopped anywhere, in any way, and run again gives the result of an uninterrupted run.
// Each run also checks that its stop has landed, since a job that ignores one gives that result too.
import fs from 'node:fs';
import { join } from 'node:path';

import { describe, expect, test } from 'vitest';

import { root, seededRandom, stress } from '../support/host';
import { Runs, WAYS, type Subject } from './same-result/runs';
import { EXAMPLES, fromCode, IN_THE_MANUAL, STATELESS_EXAMPLES } from './same-result/subjects';

const ROUNDS = stress ? 25 : 1;

/** The most steps of an endless program in one run. */
const ENOUGH = 100;

async function uninterrupted(subject: Subject, lastStep?: number) {
  const runs = new Runs(subject);
  const { code, printed } = await runs.run({ lastStep });
  if (!subject.isEndless) expect(code, printed).toBe(0);
  return runs.result;
}

/** It always leaves output for the next run to cut, which a stop at a random moment may not. */
const KILL_IN_SECOND_SAVE = { how: 'SIGKILL', at: 2, inSave: true };

/** An early stop in each of the ways, in a random order, and then one that may come too late. */
function plansFrom(seed: number) {
  const random = seededRandom(seed);
  const plan = (how: string, latest: number) => {
    const at = 1 + Math.floor(random() * latest);
    return { how, at, seed: seed + at };
  };
  const order = WAYS.map((how) => ({ how, rank: random() })).sort((a, b) => a.rank - b.rank);
  return {
    early: order.map(({ how }) => plan(how, /SIG/.test(how) ? 40 : 12)),
    late: plan(WAYS[Math.floor(random() * WAYS.length)], 250),
  };
}

async function checkFinite(subject: Subject, seed: number) {
  const [expected, { early, late }] = [await uninterrupted(subject), plansFrom(seed)];
  let runs = new Runs(subject);

  async function tryToStop(plan) {
    const { code, wasStopped, printed } = await runs.run(plan);
    if (!wasStopped) expect(code, printed).toBe(0);
    // Status 0 means that the work is done.
    if (!wasStopped || code === 0) expect(runs.result).toEqual(expected);
    return wasStopped;
  }

  if (subject.hasOutput) expect(await tryToStop(KILL_IN_SECOND_SAVE), 'in a save').toBe(true);
  for (const plan of early) {
    if (await tryToStop(plan)) continue;
    runs = new Runs(subject); // the job was done before this stop could come, so a new one gets it
    expect(await tryToStop(plan), plan.how).toBe(true);
  }
  await tryToStop(late);

  let doneBefore;
  for (const which of ['to its end', 'once more']) {
    doneBefore = runs.done.length;
    const { code, printed } = await runs.run();
    expect(code, printed).toBe(0);
    expect(runs.result, which).toEqual(expected);
  }
  expect(runs.done.length, 'one more run does nothing').toBe(doneBefore);
}

/** The uninterrupted run is stopped after as many steps as the others have done together. */
async function checkEndless(subject: Subject, seed: number) {
  const runs = new Runs(subject);
  const savedSteps = () => Object.values(runs.result).find((state) => state?.steps)?.steps ?? 0;
  const { early, late } = plansFrom(seed);
  for (const plan of early) {
    expect((await runs.run({ ...plan, lastStep: ENOUGH })).wasStopped, plan.how).toBe(true);
  }
  await runs.run({ ...late, lastStep: ENOUGH });
  for (let more = 0; more < 2; more++) {
    const before = savedSteps();
    await runs.run({ lastStep: ENOUGH });
    expect(savedSteps()).toBe(before + ENOUGH);
  }
  expect(runs.result).toEqual(await uninterrupted(subject, savedSteps()));
}

const SUBJECTS = [...IN_THE_MANUAL.map(({ name, code }) => [name, fromCode(code)]), ...EXAMPLES];

describe('the same result', () => {
  test.each(SUBJECTS)('%s', async (name, subject) => {
    const first = [...name].reduce((seed, letter) => seed + letter.charCodeAt(0), 0);
    for (let round = 0; round < ROUNDS; round++) {
      await (subject.isEndless ? checkEndless : checkFinite)(
        subject,
        first * 7919 + round * 104_729,
      );
    }
  });
});

test('a job that appends its results itself does not pass', async () => {
  const appends = `import { appendFileSync } from 'node:fs';
    import { AtomicLoop, Checkpoint } from 'sigaction';
    const checkpoint = new Checkpoint('job.checkpoint', { job: files });
    const state = checkpoint.load() ?? { done: 0 };
    await AtomicLoop.main(async (loop) => {
      for (const file of loop.over(files.slice(state.done))) {
        appendFileSync('results.txt', await run(file) + '\\n');
        state.done++;
        if (checkpoint.due) checkpoint.save(state);
      }
      checkpoint.save(state);
    });`;
  const error = await checkFinite(fromCode(appends), 119).catch((thrown) => thrown);
  const [lines, expected] = [error.actual, error.expected].map((result) =>
    result['results.txt'].split('\n'),
  );
  expect(lines.length).toBeGreaterThan(expected.length);
  expect(new Set(lines)).toEqual(new Set(expected));
});

test('a program whose work is not in its state or an output says "at least once"', () => {
  const unrecorded = IN_THE_MANUAL.filter(
    ({ code }) => /\brun\(|, run[,)]/.test(code) && !/\.output\(|onDone/.test(code),
  );
  expect(unrecorded.length).toBeGreaterThan(0);
  for (const { name, section } of unrecorded) expect(section, name).toMatch(/at least once/);
});

test('no example is left out', () => {
  const folder = join(root, 'examples');
  const programs = fs
    .readdirSync(folder, { recursive: true })
    .filter(
      (name) =>
        name.endsWith('.mjs') && !fs.readFileSync(join(folder, name), 'utf8').match(/^export /m),
    );
  const known = [...EXAMPLES.map(([name]) => name), ...STATELESS_EXAMPLES, 'sweep/thread.mjs'];
  expect(programs.sort()).toEqual(known.sort());
});
