// The sweep without Slurm. `npm run schedulers` runs it on a real cluster.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';

import { describe, expect, test } from 'vitest';

import { Checkpoint } from '../support/checkpoint';
import { temporaryFolder } from '../support/host';
import { CTRL_C } from '../support/program';
import { example, FAILURE, oldCheckpoint, savedSweeps, SUCCESS } from './example';

const ENDLESS = ['--points=2', '--sweeps=999999999'];

// Equal states need not be equal bytes, since V8 writes a whole number as it happens to hold it.
const read = (path: string) =>
  path.endsWith('.checkpoint') ? Checkpoint.read(path) : fs.readFileSync(path, 'utf8');
const filesIn = (folder: string) =>
  Object.fromEntries(fs.readdirSync(folder).map((name) => [name, read(join(folder, name))]));

describe('on worker threads', () => {
  test("stopped by Ctrl-C again and again, it ends with an undisturbed run's files", async () => {
    const cwd = temporaryFolder();
    const local = (out, threads, terminal = false) =>
      example(
        'sweep/local.mjs',
        ['--points=3', '--sweeps=8000', `--threads=${threads}`, `--out=${out}`],
        { cwd, terminal },
      );
    const whole = local('whole', 1);
    for (let round = 0, before = 0; round < 4; round++) {
      const run = local('parts', 2, true);
      expect(Number((await run.printed(/T = 1.500: \w+ at sweep (\d+) /))[1])).toBe(before);
      run.type(CTRL_C);
      before = Number((await run.printed(/T = 1.500: saved at sweep (\d+) /))[1]);
      expect(await run.ended).toEqual({ code: null, signal: 'SIGINT' });
      expect(run.output).toMatch(/To resume/);
      expect(run.output).not.toMatch(/T = 3.500/);
    }
    const last = local('parts', 3);
    expect(await Promise.all([whole.ended, last.ended])).toEqual([SUCCESS, SUCCESS]);
    expect(last.output).toMatch(/T = 1.500: resuming/);
    expect(filesIn(join(cwd, 'parts'))).toEqual(filesIn(join(cwd, 'whole')));
  });

  test('progress shows while the thread is still busy', async () => {
    const cwd = temporaryFolder();
    const run = example('sweep/local.mjs', [...ENDLESS, '--threads=1', '--out=.'], { cwd });
    await run.printed(/T = 1.500: starting/); // the thread's event loop has not turned, and never will
    expect(run.output.match(/T = /g)).toHaveLength(1);
  });

  test('no temperature is announced after "Stopping", though its thread starts later', async () => {
    const cwd = temporaryFolder();
    // This module holds the thread between its look at the loop and its announcement.
    const hold = `const fs = require('node:fs'), { parentPort } = require('node:worker_threads');
      const post = parentPort?.postMessage.bind(parentPort);
      if (post) parentPort.postMessage = (news) => post(news, void (news.isStart && fs.readFileSync('fifo')));`;
    fs.writeFileSync(join(cwd, 'hold.cjs'), hold);
    execFileSync('mkfifo', ['fifo'], { cwd });
    const env = { NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ''} --require ./hold.cjs` };
    const run = example('sweep/local.mjs', [...ENDLESS, '--threads=1', '--out=.'], {
      cwd,
      env,
      terminal: true,
    });
    const fifo = await fs.promises.open(join(cwd, 'fifo'), 'w'); // waits until the thread reads
    run.type(CTRL_C);
    await run.printed(/Stopping/);
    await fifo.close();
    expect(await run.ended).toEqual({ code: null, signal: 'SIGINT' });
    expect(run.output.match(/Stopping|(?<=T = \S+ )\w+/g)).toEqual(['Stopping', 'saved']);
  });

  test("an earlier release's checkpoints resume, bit for bit", async () => {
    const cwd = temporaryFolder();
    fs.cpSync(oldCheckpoint('sweep'), join(cwd, 'old'), { recursive: true });
    const local = (out) =>
      example('sweep/local.mjs', ['--points=2', '--sweeps=3000', `--out=${out}`], { cwd });
    const [old, fresh] = [local('old'), local('fresh')];
    expect(await Promise.all([old.ended, fresh.ended])).toEqual([SUCCESS, SUCCESS]);
    expect(old.output.match(/resuming at sweep [1-9]/g)).toHaveLength(2);
    expect(filesIn(join(cwd, 'old'))).toEqual(filesIn(join(cwd, 'fresh')));
  });

  test("the table and the plot put each temperature on Onsager's curve", async () => {
    const cwd = temporaryFolder();
    const run = example('sweep/local.mjs', ['--points=3', '--sweeps=2000'], { cwd });
    expect(await run.ended).toEqual(SUCCESS);
    const { 'energy.txt': table, 'energy.svg': svg } = filesIn(join(cwd, 'sweep-results'));
    expect(run.output).toContain(table);
    const rows = table
      .trim()
      .split('\n')
      .slice(1)
      .map((row) => row.split(/ +/, 3).map(Number));
    expect(rows).toEqual(
      [
        [1.5, -1.95112],
        [2.5, -1.10608],
        [3.5, -0.66012],
      ].map(([t, exact]) => [t, expect.closeTo(exact, 2), expect.closeTo(exact, 4)]),
    );

    const curve = /points="(.*?)"/
      .exec(svg)[1]
      .split(' ')
      .map((point) => point.split(',').map(Number));
    const dots = [...svg.matchAll(/cx="(.*?)" cy="(.*?)"/g)].map((match) =>
      match.slice(1).map(Number),
    );
    const onCurve = dots.filter(([x, y]) =>
      curve.some(([cx, cy]) => Math.hypot(cx - x, cy - y) < 2),
    );
    expect([dots.length, onCurve.length]).toEqual([4, 3]); // the fourth is the legend's
  });

  test('a second run, or one with other flags, is refused and changes nothing', async () => {
    const cwd = temporaryFolder();
    const first = example('sweep/local.mjs', [...ENDLESS, '--threads=1'], { cwd });
    await first.printed(/starting/);
    const second = example('sweep/local.mjs', ENDLESS, { cwd });
    expect(await second.ended).toEqual(FAILURE);
    expect(second.output).toMatch(/^Another run is using.*\n$/);
    first.kill('SIGTERM');
    await first.ended;

    const before = filesIn(join(cwd, 'sweep-results'));
    const third = example('sweep/local.mjs', [...ENDLESS, '--threads=1', '--seed=2'], { cwd });
    expect(await third.ended).toEqual(FAILURE);
    expect(third.output).toMatch(/T1.500.checkpoint is for another job/);
    expect(filesIn(join(cwd, 'sweep-results'))).toEqual(before);
  });
});

test.each([
  ['SIGUSR1', ['requeue 70_1']],
  ['SIGTERM', []],
])('on %s, a task saves and calls scontrol with %j', async (signal, calls) => {
  const cwd = temporaryFolder();
  fs.writeFileSync(join(cwd, 'scontrol'), '#!/bin/sh\necho "$@"\n', { mode: 0o755 });
  const env = {
    PATH: `${cwd}:${process.env.PATH}`,
    SLURM_ARRAY_JOB_ID: '70',
    SLURM_ARRAY_TASK_ID: '1',
  };
  const task = example('sweep/task.mjs', [...ENDLESS, '--out=.'], { cwd, env });
  await task.printed(/T = 3.500: starting/);
  task.kill(signal);
  const [, saved] = await task.printed(/saved at sweep (\d+) /);
  expect(await task.ended).toEqual({ code: null, signal });
  expect(savedSweeps(join(cwd, 'T3.500.checkpoint'))).toBe(Number(saved));
  expect(task.output.match(/^requeue .*/gm) ?? []).toEqual(calls);
});

test.each([
  ['gather.mjs', ['--points=3'], {}, 1, /^Not finished: T = 1.5, 2.5, 3.5\./],
  ['submit.mjs', [], { PATH: '' }, 1, /^Cannot run sbatch.*local.mjs/],
  ['task.mjs', [], { SLURM_ARRAY_TASK_ID: '21' }, 2, /from 0 to 20, not "21"/],
  ['local.mjs', ['--points=1'], {}, 2, /--points .* not 1\./],
  ['local.mjs', ['--threads=0'], {}, 2, /--threads .* not 0\./],
  ['local.mjs', ['--out=/dev/null/out'], {}, 1, /^Cannot use --out \/dev\/null\/out/],
])('%s %j %j says what is wrong', async (name, args, env, code, message) => {
  const run = example(`sweep/${name}`, args, { cwd: temporaryFolder(), env });
  expect((await run.ended).code).toBe(code);
  expect(run.output).toMatch(message);
});
