// BullMQ's worker, on a Redis of its own, stopped while one job runs and others wait.
import assert from 'node:assert/strict';
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

import { installOnDemand } from '../../../scripts/shared.mjs';
import { environmentOf, unpackOnDemand } from './debian.mjs';
import { launch, outputOf, show, textOf, until, versionOf } from './observe.mjs';
import { writeJob } from './recipes.mjs';

const JOBS = 5;
const STEP = { stepMs: 2000 }; // longer than main lingers
const BY_LISTENER = 'A shutdown that is already in a listener';

export const install = () => ({
  ...environmentOf(unpackOnDemand('redis-server', 'redis-tools')),
  QUEUE_MODULES: installOnDemand('bullmq', { bullmq: '6.7.12', ioredis: '6.2.0' }),
});

const bullmqFolder = () => join(process.env.QUEUE_MODULES, 'bullmq');

async function startRedis() {
  outputOf('ip', ['link', 'set', 'lo', 'up']);
  const redis = launch('redis.log', 'redis-server', ['--bind', '127.0.0.1', '--save', '']);
  await until('Redis to listen', () => {
    redis.assertAlive();
    return textOf('redis.log').includes('Ready to accept connections');
  });
}

/** Fills the queue anew, and waits until the recipe's worker, changed by `edit`, has taken a job. */
async function startWorker(queue, cwd, heading, edit = (code) => code) {
  await queue.obliterate({ force: true });
  for (let index = 0; index < JOBS; index++) await queue.add('job', `job${index}`);
  const journal = writeJob(cwd, heading, STEP);
  writeFileSync(`${cwd}/job.mjs`, edit(readFileSync(`${cwd}/job.mjs`, 'utf8')));
  symlinkSync(bullmqFolder(), `${cwd}/node_modules/bullmq`);
  const worker = launch(`${cwd}/log`, 'node', ['job.mjs'], { cwd });
  await journal.started(1, worker);
  return { journal, worker };
}

async function stop(queue, way, heading, signal) {
  const cwd = `${way}-${signal}`;
  const { journal, worker } = await startWorker(queue, cwd, heading);
  process.kill(worker.pid, signal);
  assert.equal(await worker.ended(), signal);
  assert.equal(journal.runs[0].words, 'start end');
  assert.equal(textOf(`${cwd}/log`), '');
  const counts = await queue.getJobCounts('completed', 'active', 'failed', 'waiting');
  assert.deepEqual(counts, { completed: 1, active: 0, failed: 0, waiting: JOBS - 1 });
  show(`${way}, ${signal}: one job completed, the rest still wait, and it died by the signal`);
}

async function stopWhileIdle(queue, way, heading) {
  const { worker } = await startWorker(queue, `${way}-idle`, heading);
  await queue.drain();
  await until('the worker to wait for a job', () =>
    outputOf('redis-cli', ['info', 'clients']).includes('blocked_clients:1'),
  );
  process.kill(worker.pid, 'SIGTERM');
  assert.equal(await worker.ended(), 'SIGTERM');
  show(`${way}: a worker that was waiting on an empty queue died by the signal`);
}

async function goOnWithoutTheOption(queue) {
  const withoutOption = (code) => code.replace("listeners: 'now'", '');
  const { journal, worker } = await startWorker(queue, 'default', BY_LISTENER, withoutOption);
  process.kill(worker.pid, 'SIGTERM');
  await until('the worker to take two more jobs', () => {
    worker.assertAlive();
    return journal.count('start') >= 3;
  });
  process.kill(worker.pid, 'SIGKILL');
  show("without listeners: 'now', the worker went on taking jobs after SIGTERM");
}

export async function check() {
  const require = createRequire(import.meta.url);
  const { version } = require(join(bullmqFolder(), 'package.json'));
  console.log(`BullMQ ${version}, ${versionOf('redis-server')}`);
  await startRedis();
  const { Queue } = require(bullmqFolder());
  const queue = new Queue('jobs', { connection: { host: '127.0.0.1' } });
  for (const [way, heading] of [
    ['abortSignal', 'A queue library'],
    ['listeners', BY_LISTENER],
  ]) {
    for (const signal of ['SIGINT', 'SIGTERM']) await stop(queue, way, heading, signal);
    await stopWhileIdle(queue, way, heading);
  }
  await goOnWithoutTheOption(queue);
}
