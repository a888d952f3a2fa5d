import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

import { expect, test } from 'vitest';

import { eventually, root, seededRandom, temporaryFolder } from '../support/host';
import { CTRL_C, Program } from '../support/program';
import { example, FAILURE, oldCheckpoint, savedSweeps, SUCCESS } from './example';

const ENDLESS = ['--sweeps', '999999999'];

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
  const run = new Program(['npm', 'start', '--ignore-scripts', '--', '--checkpoint', checkpoint], {
    terminal: true,
  });
  await run.printed(/sweep 200 of/);
  run.type(CTRL_C);
  await run.printed(/Finishing this sweep[^]*To resume/);
  await run.ended;
  expect(fs.existsSync(checkpoint)).toBe(true);
});

test.each([
  ['cut short', (text) => text.slice(0, 500), [], /damaged/],
  ['changed', (text) => text.replace('spins', 'spans'), [], /damaged/],
  ['empty', () => '', [], /damaged/],
  ["another job's", (text) => text, ['--seed', '2'], /another job/],
])('a checkpoint that is %s gets an error and is kept', async (_, spoil, args, message) => {
  const cwd = temporaryFolder();
  const first = example('ising.mjs', [], { cwd });
  await first.printed(/Starting/);
  first.kill('SIGINT');
  await first.ended;
  const path = join(cwd, 'ising.checkpoint');
  const spoiled = spoil(fs.readFileSync(path, 'latin1'));
  fs.writeFileSync(path, spoiled, 'latin1');
  const second = example('ising.mjs', args, { cwd });
  expect((await second.ended).code).toBe(1);
  expect(second.output).toMatch(message);
  expect(fs.readFileSync(path, 'latin1')).toBe(spoiled);
});

test("the first release's checkpoint resumes, and ends with that release's result", async () => {
  const cwd = temporaryFolder();
  fs.copyFileSync(oldCheckpoint('ising'), join(cwd, 'ising.checkpoint'));
  const run = example('ising.mjs', ['--sweeps', '3000', '--seed', '7'], { cwd });
  expect(await run.ended).toEqual(SUCCESS);
  expect(run.output).toMatch(/^Resuming at sweep 2197:/);
  expect(resultOf(run).split('\n')).toEqual([
    'Energy per spin: -1.1062935546875',
    "Onsager's exact: -1.1060792037457934",
    'Final lattice:   d69d791b9345e9e6eaaa07ec6bca96d94dfd16da4e851a2049c3ac39ad47b63d',
    '',
  ]);
});

test.each([
  ['is damaged', (text) => text.replace('2197', '2198'), '7', /damaged/],
  ["is another job's", (text) => text, '8', /another job/],
])("an earlier release's checkpoint that %s is left as it is", async (_, spoil, seed, message) => {
  const cwd = temporaryFolder();
  const text = spoil(fs.readFileSync(oldCheckpoint('ising'), 'utf8'));
  fs.writeFileSync(join(cwd, 'old'), text);
  const run = example('ising.mjs', ['--sweeps=3000', `--seed=${seed}`, '--checkpoint=old'], {
    cwd,
  });
  expect(await run.ended).toEqual(FAILURE);
  expect(run.output).toMatch(message);
  expect([fs.readdirSync(cwd), fs.readFileSync(join(cwd, 'old'), 'utf8')]).toEqual([['old'], text]);
});

test('after SIGTERM in the last sweep, the next run does no sweep again', async () => {
  const cwd = temporaryFolder();
  const library = JSON.stringify(join(root, 'dist/sigaction.js'));
  const signals = `const { Checkpoint, kill } = require(${library});
    Object.defineProperty(Checkpoint.prototype, 'due', { get: () => kill(process.pid, 'TERM') });`;
  fs.writeFileSync(join(cwd, 'signals.cjs'), signals);
  const env = { NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ''} --require ./signals.cjs` };
  expect((await example('ising.mjs', ['--sweeps=1'], { cwd, env }).ended).signal).toBe('SIGTERM');
  const next = example('ising.mjs', ['--sweeps=1'], { cwd });
  expect(await next.ended).toEqual(SUCCESS);
  expect(next.output).toMatch(/^Resuming at sweep 1:[^]*Final lattice/);
});

test('a save on the way that fails does not end the run', async () => {
  const cwd = temporaryFolder();
  const run = example('ising.mjs', ENDLESS, { cwd });
  await run.printed(/Starting/);
  fs.mkdirSync(join(cwd, 'ising.checkpoint'));
  run.kill('SIGUSR1');
  await run.printed(/Cannot save/);
  fs.rmdirSync(join(cwd, 'ising.checkpoint'));
  run.kill('SIGTERM');
  await run.printed(/To resume/);
});

test.each([
  ['in a missing directory', 'missing/saved'],
  ['under a file', 'file/saved'],
  ['a directory', 'taken'],
])('a checkpoint path that is %s is refused before any work', async (_, path) => {
  const cwd = temporaryFolder();
  fs.writeFileSync(join(cwd, 'file'), '');
  fs.mkdirSync(join(cwd, 'taken'));
  const run = example('ising.mjs', ['--sweeps', '10', '--checkpoint', path], { cwd });
  expect(await run.ended).toEqual(FAILURE);
  expect(run.output).toMatch(new RegExp(`^.*checkpoint \\S*${path}.*\n$`));
  expect(fs.readdirSync(cwd)).toEqual(['file', 'taken']);
});

test('saves with no signal too, and resumes from there after SIGKILL', async () => {
  const cwd = temporaryFolder();
  const path = join(cwd, 'ising.checkpoint');
  const killed = example('ising.mjs', ENDLESS, { cwd });
  await eventually(() => savedSweeps(path) > 0);
  killed.kill('SIGKILL');
  await killed.ended;
  const saved = savedSweeps(path);
  await example('ising.mjs', ENDLESS, { cwd }).printed(new RegExp(`Resuming at sweep ${saved}:`));
});

test('USR1 saves and goes on, and opens no inspector', async () => {
  const cwd = temporaryFolder();
  const run = example('ising.mjs', ENDLESS, { cwd });
  await run.printed(/Starting/);
  for (let round = 0, before = 0; round < 3; round++) {
    run.kill('SIGUSR1');
    const saved = Number((await run.printed(/Saved sweep (\d+)|inspector/))[1]);
    expect(saved).toBeGreaterThan(before);
    expect(savedSweeps(join(cwd, 'ising.checkpoint'))).toBeGreaterThanOrEqual(saved);
    before = saved;
  }
  run.kill('SIGTERM');
  expect(await run.ended).toEqual({ code: null, signal: 'SIGTERM' });
});

test('a second run on one checkpoint is refused, until the first has been killed', async () => {
  const [cwd, links] = [temporaryFolder(), temporaryFolder()];
  fs.symlinkSync(cwd, join(links, 'same'));
  const first = example('ising.mjs', ENDLESS, { cwd });
  await first.printed(/Starting/);
  first.kill('SIGUSR1');
  await first.printed(/Saved/);
  for (const path of ['ising.checkpoint', join(links, 'same/ising.checkpoint')]) {
    const second = example('ising.mjs', [...ENDLESS, '--checkpoint', path], { cwd });
    expect((await second.printed(/.*\n/))[0]).toBe(
      `Another run is using the checkpoint ${path}.\n`,
    );
    expect(await second.ended).toEqual(FAILURE);
  }
  first.kill('SIGKILL');
  await first.ended;

  // They all find what the killed run left, and still only one may win.
  const rivals = [1, 2, 3, 4].map(() => example('ising.mjs', ENDLESS, { cwd }));
  const firstWords = await Promise.all(rivals.map(async (run) => (await run.printed(/\w+ /))[0]));
  expect(firstWords.sort()).toEqual(['Another ', 'Another ', 'Another ', 'Resuming ']);
});

test('a hang-up saves too', async () => {
  const cwd = temporaryFolder();
  const run = example('ising.mjs', ENDLESS, { cwd, terminal: true });
  await run.printed(/sweep 200 of/);
  run.hangUp();
  expect(await run.ended).toEqual({ code: null, signal: 'SIGHUP' });
  expect(savedSweeps(join(cwd, 'ising.checkpoint'))).toBeGreaterThanOrEqual(200);
  expect(fs.readdirSync(cwd)).toEqual(['ising.checkpoint']);
});
