import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

import { expect, test } from 'vitest';

import { seededRandom, temporaryFolder } from '../support/host';
import { example, SUCCESS } from './example';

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
