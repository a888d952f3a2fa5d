import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

import { expect, test } from 'vitest';

import { eventually, seededRandom, temporaryFolder } from '../support/host';
import { example, FAILURE, STOPPED } from './example';

function makeQueue(settings) {
  const queue = temporaryFolder();
  fs.mkdirSync(join(queue, 'jobs'));
  const configure = (text) => fs.writeFileSync(join(queue, 'settings.json'), text);
  configure(JSON.stringify(settings));
  return {
    queue,
    configure,
    list: (name) => (fs.existsSync(join(queue, name)) ? fs.readdirSync(join(queue, name)) : []),
    put: (name) => fs.writeFileSync(join(queue, name), 'two words'),
    results: () => fs.readFileSync(join(queue, 'results.log'), 'utf8'),
  };
}

/** Waits for a few more jobs, however slow the machine is, and then for some moment of the next. */
async function workForAWhile(run, list, random) {
  await run.printed(/Settings/);
  const target = list('done').length + 5;
  await eventually(
    () => list('done').length >= target || list('jobs').length + list('working').length === 0,
  );
  await sleep(random() * 20);
}

test('does every job exactly once, stopped with SIGTERM at random moments', async () => {
  const { queue, list } = makeQueue({ workMs: 5 });
  const random = seededRandom(2);
  const jobs = Array.from({ length: 100 }, (_, index) => `job${100 + index}`);
  for (const job of jobs) fs.writeFileSync(join(queue, 'jobs', job), 'two words');
  let runs = 0;
  for (; list('jobs').length > 0; runs++) {
    const run = example('queue-worker.mjs', [queue]);
    await workForAWhile(run, list, random);
    run.kill('SIGTERM');
    expect(await run.ended).toEqual(STOPPED);
    expect(list('working')).toEqual([]);
  }
  expect(runs).toBeGreaterThan(2);
  expect(list('done')).toEqual(jobs);
  expect(fs.readFileSync(join(queue, 'results.log'), 'utf8')).toBe(
    jobs.map((job) => `${job} 2\n`).join(''),
  );
});

test('with --concurrency, a stop finishes every job under way, and the next run does the rest', async () => {
  const { queue, configure, list, put, results } = makeQueue({ workMs: 0 });
  const jobs = Array.from({ length: 40 }, (_, index) => `job${100 + index}`);
  // A job that is a FIFO stays under way until the test writes its text.
  const held = jobs.slice(10, 14);
  execFileSync('mkfifo', held, { cwd: join(queue, 'jobs') });
  for (const job of jobs) if (!held.includes(job)) put(`jobs/${job}`);
  const env = { UV_THREADPOOL_SIZE: '8' }; // each held job blocks a thread
  const first = example('queue-worker.mjs', ['--concurrency=4', queue], { env });
  await eventually(() => held.every((job) => list('working').includes(job)));
  first.kill('SIGTERM');
  await first.printed(/Finishing/);
  for (const job of held) await fs.promises.writeFile(join(queue, 'working', job), 'two words');
  expect(await first.ended).toEqual(STOPPED);
  expect([list('done'), list('working')]).toEqual([jobs.slice(0, 14), []]);

  configure('{ "workMs": 5 }');
  const second = example('queue-worker.mjs', ['--concurrency=4', queue]);
  await eventually(() => list('done').length === jobs.length);
  second.kill('SIGTERM');
  expect(await second.ended).toEqual(STOPPED);
  expect(results().trim().split('\n').sort()).toEqual(jobs.map((job) => `${job} 2`));
});

test('a free lane takes a new job while another lane is held up', async () => {
  const { queue, list, put } = makeQueue({ idleMs: 1, workMs: 0 });
  execFileSync('mkfifo', [join(queue, 'jobs/slow')]);
  example('queue-worker.mjs', ['--concurrency=2', queue]);
  await eventually(() => list('working').includes('slow'));
  put('jobs/quick');
  await eventually(() => list('done').includes('quick'));
  expect(list('working')).toEqual(['slow']);
});

test('--concurrency 0 is refused', async () => {
  const run = example('queue-worker.mjs', ['--concurrency=0', temporaryFolder()]);
  expect((await run.ended).code).toBe(2);
  expect(run.output).toBe('--concurrency must be at least 1, not 0.\n');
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
  expect(await run.ended).toEqual(STOPPED);
  expect(run.output).toMatch(/Ignored settings/);
});

test('a job is left to a worker that lives, and taken over from one that was killed', async () => {
  const { queue, configure, list, put, results } = makeQueue({ workMs: 1e9 });
  put('jobs/a');
  const slow = example('queue-worker.mjs', [queue]);
  await eventually(() => list('working').includes('a'));

  configure('{ "idleMs": 1, "workMs": 0 }');
  put('jobs/b');
  example('queue-worker.mjs', [queue]);
  await eventually(() => list('done').includes('b'));
  expect(list('working')).toEqual(['a']);

  slow.kill('SIGKILL');
  await eventually(() => list('done').includes('a'));
  expect(results()).toBe('b 2\na 2\n');
});

test('a job whose worker was killed just after it wrote the result gets no second one', async () => {
  const { queue, list, put, results } = makeQueue({ workMs: 0 });
  fs.mkdirSync(join(queue, 'working'));
  put('working/a');
  put('working/b');
  fs.writeFileSync(join(queue, 'results.log'), 'ab 2\na 2\n');
  example('queue-worker.mjs', [queue]);
  await eventually(() => list('done').length === 2);
  expect(results()).toBe('ab 2\na 2\nb 2\n');
});

test('pairs of workers that are killed at random moments give each job one result', async () => {
  const { queue, list, put, results } = makeQueue({ idleMs: 1, workMs: 2 });
  const random = seededRandom(3);
  const jobs = Array.from({ length: 60 }, (_, index) => `job${100 + index}`);
  for (const job of jobs) put(`jobs/${job}`);
  async function killAtRandom() {
    const run = example('queue-worker.mjs', [queue]);
    await workForAWhile(run, list, random);
    run.kill('SIGKILL');
    expect(await run.ended).toEqual({ code: null, signal: 'SIGKILL' });
  }
  while (list('done').length < jobs.length) await Promise.all([killAtRandom(), killAtRandom()]);
  expect(results().trim().split('\n').sort()).toEqual(jobs.map((job) => `${job} 2`));
});

test('a job that fails goes to failed/, and the next is done', async () => {
  const { queue, list, put, results } = makeQueue({ workMs: 0 });
  fs.mkdirSync(join(queue, 'jobs/a'));
  put('jobs/b');
  const run = example('queue-worker.mjs', [queue]);
  await run.printed(/The job a failed: EISDIR/);
  await eventually(() => list('done').includes('b'));
  expect([list('failed'), list('working'), results()]).toEqual([['a'], [], 'b 2\n']);
});

test.each([1, 2])(
  'if the result cannot be written, the job goes back and a worker with %i lanes says why',
  async (lanes) => {
    const { queue, list, put } = makeQueue({ idleMs: 1e9, workMs: 0 });
    fs.mkdirSync(join(queue, 'results.log'));
    put('jobs/a');
    const run = example('queue-worker.mjs', [`--concurrency=${lanes}`, queue]);
    expect(await run.ended).toEqual(FAILURE);
    expect([list('jobs'), list('working')]).toEqual([['a'], []]);
    expect(run.output).toMatch(/^The worker cannot go on: EISDIR.*results.log/m);
  },
);

test('a repeated SIGTERM does not cut the job', async () => {
  const { queue, list, put } = makeQueue({ workMs: 1000 });
  put('jobs/a');
  const run = example('queue-worker.mjs', [queue]);
  await eventually(() => list('working').includes('a'));
  const repeats = setInterval(() => run.kill('SIGTERM'), 50);
  await run.printed(/Stopped/).finally(() => clearInterval(repeats));
  expect(list('done')).toEqual(['a']);
});
