// The programs of docs/guide.md, as they stand there.
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';

import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';

import { writeJob } from '../hosts/schedulers/recipes.mjs';
import { Checkpoint } from '../support/checkpoint';
import { eventually, temporaryFolder } from '../support/host';
import { CTRL_C, Program } from '../support/program';
import { FAILURE, SUCCESS } from './example';

const STOPPED = { code: null, signal: 'SIGTERM' };

let cwd: string;

beforeEach(() => {
  cwd = temporaryFolder();
});

const fromGuide = (heading: string, work = {}) =>
  writeJob(cwd, heading, { page: 'docs/guide.md', stepMs: 20, ...work });
const node = (options = {}) => new Program([process.execPath, 'job.mjs'], { cwd, ...options });
const saved = () => Checkpoint.read(join(cwd, 'job.checkpoint'));

test.each(['Stop between steps', 'Clean-up and failures'])(
  '%s: no step is cut',
  async (heading) => {
    const [journal, job] = [fromGuide(heading), node()];
    await journal.started();
    job.kill('SIGTERM');
    expect(await job.ended).toEqual(STOPPED);
    expect(journal.runs[0].words).toMatch(/^start end( start end)*$/);
    expect(job.output).toBe('');
  },
);

test('it saves on USR1 and goes on, resumes after a stop, and then has nothing left to do', async () => {
  const [journal, first] = [fromGuide('Save and resume', { steps: 150 }), node()];
  await journal.started();
  first.kill('SIGUSR1');
  await eventually(() => saved() && journal.count('end') > 150 - saved().todo.size);
  first.kill('SIGTERM');
  expect(await first.ended).toEqual(STOPPED);
  expect(saved().todo.size).toBe(150 - journal.count('end'));
  expect(await node().ended).toEqual(SUCCESS);
  expect([journal.count('start'), saved().todo.size]).toEqual([150, 0]);
});

test.each(['Save and resume', 'Write the results', 'Several steps at once'])(
  '%s: after SIGTERM in the last step, the next run does nothing again',
  async (heading) => {
    const edit = (code) =>
      code.replace('await run(file)', "(file === 'file4' && process.kill(process.pid), $&)");
    const journal = fromGuide(heading, { steps: 5, edit });
    expect(await node().ended).toEqual(STOPPED);
    expect(await node().ended).toEqual(SUCCESS);
    expect(journal.count('start')).toBe(5);
  },
);

describe('several steps at once', () => {
  /** The guide's job, whose fourth step runs `statement` first. */
  function writePool(statement: string) {
    const edit = (code) => code.replace('const result =', `if (file === 'file3') ${statement}; $&`);
    return fromGuide('Several steps at once', { stepMs: 300, steps: 10, edit });
  }

  test('finish before the save after a signal, and the next run does the rest', async () => {
    const [journal, first] = [writePool("process.kill(process.pid, 'SIGTERM')"), node()];
    expect(await first.ended).toEqual(STOPPED);
    expect([journal.runs[0].words, first.output]).toEqual([
      'start start start start end end end end save',
      'To do the rest, run it again.\n',
    ]);
    const second = node();
    expect(await second.ended).toEqual(SUCCESS);
    expect([journal.count('start'), journal.count('end'), second.output]).toEqual([
      10,
      10,
      'All done.\n',
    ]);
  });

  test('finish before the save when one of them throws', async () => {
    const [journal, job] = [writePool("throw new Error('bad file')"), node()];
    expect(await job.ended).toEqual(FAILURE);
    expect(job.output).toContain('Error: bad file');
    expect([journal.runs[0].words, saved()]).toEqual([
      'start start start end end end save',
      { todo: new Set([3, 4, 5, 6, 7, 8, 9].map((number) => `file${number}`)) },
    ]);
  });
});

test("Ctrl-C lets the step's child finish, and no other starts", async () => {
  fromGuide('Children');
  const gzip =
    '#!/bin/sh\necho "start $1" >> calls; until [ -e go ]; do sleep 0.01; done; echo end >> calls\n';
  fs.writeFileSync(join(cwd, 'gzip'), gzip, { mode: 0o755 });
  const job = node({ terminal: true, env: { PATH: `${cwd}:${process.env.PATH}` } });
  await eventually(() => fs.existsSync(join(cwd, 'calls')));
  job.type(CTRL_C);
  await job.printed(/Stopping/);
  fs.writeFileSync(join(cwd, 'go'), '');
  expect(await job.ended).toEqual({ code: null, signal: 'SIGINT' });
  expect(fs.readFileSync(join(cwd, 'calls'), 'utf8')).toBe('start file0\nend\n');
});

test('when its time is up, it stops after the step, with status 0', async () => {
  const journal = fromGuide('Stop after an hour', {
    edit: (code) => code.replace('3_600_000', '0'),
  });
  expect(await node().ended).toEqual(SUCCESS);
  expect(journal.runs[0].words).toBe('start end');
});

test('a step that takes too long is cancelled, and the job saves', async () => {
  const server = createServer().listen(0, '127.0.0.1'); // it never answers
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const urls = `['http://127.0.0.1:${server.address().port}']`;
  const edit = (code) => `const urls = ${urls};\n${code.replace('6000', '100')}`;
  const [journal, job] = [fromGuide('A step that takes too long', { edit }), node()];
  await once(server, 'request');
  job.kill('SIGTERM');
  expect(await job.ended).toEqual(STOPPED);
  expect([journal.count('save'), saved().todo.size, job.output]).toEqual([1, 1, '']);
});

test('it reloads on HUP, also after a reload has failed, and goes on', async () => {
  const [journal, job] = [fromGuide('Reload on HUP'), node()];
  await journal.started();
  fs.writeFileSync(join(cwd, 'bad-settings'), '');
  job.kill('SIGHUP');
  await job.printed(/Keeping the old settings/);
  job.kill('SIGHUP');
  await eventually(() => /reload.*reload.*start/.test(journal.runs[0].words));
  job.kill('SIGTERM');
  expect(await job.ended).toEqual(STOPPED);
});
