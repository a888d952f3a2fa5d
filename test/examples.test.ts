import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

import { describe, expect, test } from 'vitest';

import { eventually, root, seededRandom, stateOf, temporaryFolder } from './support/host';
import { CTRL_C, Program } from './support/program';

const example = (name: string, args: string[], options = {}) =>
  new Program([process.execPath, join(root, 'examples', name), ...args], options);

const SUCCESS = { code: 0, signal: null };

describe('the Ising model', () => {
  const resultOf = (program) => program.output.slice(program.output.indexOf('Energy'));

  test('interrupted 20 times at random moments, ends with the uninterrupted result', async () => {
    const [cwd, random] = [temporaryFolder(), seededRandom(1)];
    const job = (checkpoint) =>
      example('ising.mjs', ['--sweeps', '15000', '--checkpoint', checkpoint], { cwd });
    const whole = job('whole');
    let saved = '0';
    for (let round = 0; round < 20; round++) {
      const [run, signal] = [job('parts'), round % 2 ? 'SIGINT' : 'SIGTERM'];
      expect((await run.printed(/at sweep (\d+):/))[1]).toBe(saved);
      await sleep(random() * 40);
      run.kill(signal);
      [, saved] = await run.printed(/Saved sweep (\d+) .* To resume/);
      expect(await run.ended).toEqual({ code: null, signal });
    }
    const last = job('parts');
    expect(await Promise.all([whole.ended, last.ended])).toEqual([SUCCESS, SUCCESS]);
    expect(Number(saved)).toBeGreaterThan(0);
    expect(resultOf(last)).toBe(resultOf(whole));
    const [measured, exact] = resultOf(whole)
      .match(/-1\.\d+/g)
      .map(Number);
    expect(exact).toBeCloseTo(-1.10608, 5);
    expect(measured).toBeCloseTo(exact, 2);
    expect(fs.readdirSync(cwd)).toEqual([]);
  });

  test('npm start shows progress in a terminal, and Ctrl-C saves a checkpoint', async () => {
    const checkpoint = join(temporaryFolder(), 'saved');
    const run = new Program(
      ['npm', 'start', '--ignore-scripts', '--', '--checkpoint', checkpoint],
      { terminal: true },
    );
    await run.printed(/sweep 200 of/);
    run.type(CTRL_C);
    await run.printed(/Finishing this sweep[^]*To resume/);
    await run.ended;
    expect(fs.existsSync(checkpoint)).toBe(true);
  });

  test.each([
    ['cut short', (text) => text.slice(0, 500), [], /damaged/],
    ['changed', (text) => text.replace(/-1,/, '1,'), [], /damaged/],
    ['empty', () => '', [], /damaged/],
    ["another job's", (text) => text, ['--seed', '2'], /another job/],
  ])('a checkpoint that is %s gets an error and is kept', async (_, spoil, args, message) => {
    const cwd = temporaryFolder();
    const first = example('ising.mjs', [], { cwd });
    await first.printed(/Starting/);
    first.kill('SIGINT');
    await first.ended;
    const path = join(cwd, 'ising.checkpoint');
    const spoiled = spoil(fs.readFileSync(path, 'utf8'));
    fs.writeFileSync(path, spoiled);
    const second = example('ising.mjs', args, { cwd });
    expect((await second.ended).code).toBe(1);
    expect(second.output).toMatch(message);
    expect(fs.readFileSync(path, 'utf8')).toBe(spoiled);
  });
});

test('the checksum example obeys each signal, resumes, and writes a manifest that checks', async () => {
  const cwd = temporaryFolder();
  fs.mkdirSync(join(cwd, 'tree/inner'), { recursive: true });
  const names = ['a', 'b b', 'back\\slash', 'inner/é', 'line\nbreak'];
  for (const name of names) fs.writeFileSync(join(cwd, 'tree', name), name);
  // A sparse file, too large to finish.
  const large = join(cwd, 'tree/z');
  fs.writeFileSync(large, '');
  fs.truncateSync(large, 2 ** 40);

  const first = example('checksum.mjs', ['tree', 'tree/SUMS'], { cwd });
  await first.printed(/Checksumming/);
  do first.kill('SIGUSR1');
  while ((await first.printed(/(\d+) files done/))[1] !== '5');
  first.kill('SIGUSR2');
  await first.printed(/Saved 5/);
  first.kill('SIGTSTP');
  await first.printed(/Saved 5/);
  await eventually(() => stateOf(first.pid) === 'T');
  first.kill('SIGCONT');
  first.kill('SIGQUIT');
  await first.printed(/Saved 5[^]*To resume/);
  expect(await first.ended).toEqual(SUCCESS);

  fs.truncateSync(large, 3_000_000);
  fs.writeFileSync(join(cwd, 'tree/a'), 'changed between the runs');
  const second = example('checksum.mjs', ['tree', 'tree/SUMS'], { cwd });
  expect(await second.ended).toEqual(SUCCESS);
  expect(second.output).toMatch(/with 5 files known[^]*Wrote 6/);
  const checker = process.platform === 'linux' ? ['sha256sum'] : ['shasum', '-a', '256'];
  const report = execFileSync(checker[0], [...checker.slice(1), '--strict', '-c', 'tree/SUMS'], {
    cwd,
  });
  expect(String(report).match(/: OK$/gm)).toHaveLength(6);
});

describe('the queue worker', () => {
  function makeQueue(settings) {
    const queue = temporaryFolder();
    fs.mkdirSync(join(queue, 'jobs'));
    const configure = (text) => fs.writeFileSync(join(queue, 'settings.json'), text);
    configure(JSON.stringify(settings));
    return { queue, configure, list: (name) => fs.readdirSync(join(queue, name)) };
  }

  test('does every job exactly once, stopped with SIGTERM at random moments', async () => {
    const { queue, list } = makeQueue({ workMs: 5 });
    const random = seededRandom(2);
    const jobs = Array.from({ length: 100 }, (_, index) => `job${100 + index}`);
    for (const job of jobs) fs.writeFileSync(join(queue, 'jobs', job), 'two words');
    let runs = 0;
    for (; list('jobs').length > 0; runs++) {
      const run = example('queue-worker.mjs', [queue]);
      await run.printed(/Settings/);
      await sleep(random() * 60);
      run.kill('SIGTERM');
      expect(await run.ended).toEqual(SUCCESS);
      expect(list('working')).toEqual([]);
    }
    expect(runs).toBeGreaterThan(2);
    expect(list('done')).toEqual(jobs);
    expect(fs.readFileSync(join(queue, 'results.log'), 'utf8')).toBe(
      jobs.map((job) => `${job} 2\n`).join(''),
    );
  });

  test('reloads its settings on SIGHUP, keeps them if the file is bad, and stops while idle', async () => {
    const { queue, configure } = makeQueue({ idleMs: 1e9 });
    const run = example('queue-worker.mjs', [queue]);
    await run.printed(/"workMs":200/);
    for (const text of ['{ "idleMs": 1e9, "workMs": 7 }', '{ "workMs": ']) {
      configure(text);
      run.kill('SIGHUP');
      await run.printed(/"workMs":7/);
    }
    run.kill('SIGTERM');
    expect(await run.ended).toEqual(SUCCESS);
    expect(run.output).toMatch(/Ignored settings/);
  });
});
