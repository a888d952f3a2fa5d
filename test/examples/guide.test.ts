// The programs of docs/guide.md, as they stand there.
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';

import { beforeEach, expect, onTestFinished, test } from 'vitest';

import { writeJob } from '../hosts/schedulers/recipes.mjs';
import { Checkpoint } from '../support/checkpoint';
import { eventually, root, temporaryFolder } from '../support/host';
import { CTRL_C, Program } from '../support/program';
import { FAILURE, STOPPED, SUCCESS } from './example';

let cwd: string;

beforeEach(() => {
  cwd = temporaryFolder();
});

const fromGuide = (heading: string, work = {}) =>
  writeJob(cwd, heading, { page: 'docs/guide.md', stepMs: 20, ...work });
const node = (options = {}) => new Program([process.execPath, 'job.mjs'], { cwd, ...options });
const read = (name: string) => fs.readFileSync(join(cwd, name), 'utf8');
const linesIn = (name: string) => read(name).match(/.+/g) ?? [];
const hasSaved = () => Checkpoint.read(join(cwd, 'job.checkpoint')) !== undefined;

/** An edit of the job, whose step for `file` then runs `statement` first. */
const before = (file: string, statement: string) => (code: string) =>
  code.replace(
    'files, run',
    `files, (file) => { if (file === '${file}') ${statement}; return run(file).then(() => file); }`,
  );
const TERM = "process.kill(process.pid, 'SIGTERM')";

test('no step is cut', async () => {
  const [journal, job] = [fromGuide('Stop between steps'), node()];
  await journal.started();
  job.kill('SIGTERM');
  expect(await job.ended).toEqual(STOPPED);
  expect(journal.runs[0].words).toMatch(/^start end( start end)*$/);
  expect(job.output).toBe('');
});

test('it saves on USR1 and goes on, resumes after a stop, and then has nothing left to do', async () => {
  const edit = (code) =>
    code.replace("'job.checkpoint'", "$&, { signals: 'USR1', everyMs: Infinity }");
  const [journal, first] = [fromGuide('Save and resume', { steps: 300, edit }), node()];
  await journal.started();
  first.kill('SIGUSR1');
  await eventually(
    () => hasSaved() && journal.count('end') > linesIn('job.checkpoint.done').length,
  );
  first.kill('SIGTERM');
  expect(await first.ended).toEqual(STOPPED);
  expect(linesIn('job.checkpoint.done')).toHaveLength(journal.count('end'));
  expect([await node().ended, await node().ended]).toEqual([SUCCESS, SUCCESS]);
  expect([journal.count('start'), linesIn('results.csv').length]).toEqual([300, 300]);
});

test('after SIGTERM in the last step, the next run does nothing again', async () => {
  const journal = fromGuide('Save and resume', { steps: 5, edit: before('file4', TERM) });
  expect([await node().ended, await node().ended]).toEqual([STOPPED, SUCCESS]);
  expect(journal.count('start')).toBe(5);
});

test('when one step throws, the others finish and are saved', async () => {
  const edit = before('file3', "throw new Error('bad file')");
  const [journal, job] = [fromGuide('Save and resume', { edit }), node()];
  expect(await job.ended).toEqual(FAILURE);
  expect(job.output).toContain('Error: bad file');
  expect(journal.runs[0].words).toBe('start start start end end end save');
  expect(linesIn('job.checkpoint.done')).toHaveLength(3);
});

test('the bar and its ETA are right on a resumed run, and on a finished one', async () => {
  fromGuide('A progress bar', { steps: 100, stepMs: 10, edit: before('file79', TERM) });
  fs.symlinkSync(join(root, 'node_modules/cli-progress'), join(cwd, 'node_modules/cli-progress'));
  async function bars(end: object) {
    const job = node({ terminal: true });
    expect(await job.ended).toEqual(end);
    return job.output.match(/\d+% \| ETA: \w+ \| \d+\/100|\d+ characters/g);
  }
  expect((await bars(STOPPED)).at(-2)).toMatch(/^80% \| ETA: \d+s \| 80\/100$/);
  const [last, tally] = ['100% | ETA: 0s | 100/100', '590 characters'];
  const resumed = await bars(SUCCESS);
  expect([resumed[0].slice(0, 3), ...resumed.slice(-2)]).toEqual(['80%', last, tally]);
  for (const bar of resumed.slice(0, -1)) expect(bar).toMatch(/ETA: \d+s/);
  expect([...new Set(await bars(SUCCESS))]).toEqual([last, tally]);
});

test('25,000 requests are silent, and only those that fail three times are dead letters', async () => {
  const tried = new Set();
  const server = createServer(({ url }, response) => {
    if (url === '/7') return; // it never answers
    const isBusy = url === '/8' || (url.endsWith('000') && !tried.has(url));
    tried.add(url);
    response.writeHead(isBusy ? 503 : 200).end('page');
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const urls = `Array.from({ length: 25_000 }, (_, at) => 'http://127.0.0.1:${server.address().port}/' + at)`;
  const edit = (code) =>
    `const urls = ${urls};\n${code.replace('1000 *', '').replace('5000', "url.endsWith('/7') ? 500 : 60_000")}`;
  fromGuide('Retries and dead letters', { edit });
  const job = node();
  expect([await job.ended, job.output, linesIn('sizes.csv').length]).toEqual([SUCCESS, '', 24_998]);
  expect(linesIn('dead-letters.txt').sort()).toEqual([
    expect.stringMatching(/\/7 TimeoutError/),
    expect.stringMatching(/\/8 Error: status 503/),
  ]);
});

test('the inputs are deleted only when all are done', async () => {
  const edit = before('file0', `process.env.STOP && ${TERM}`);
  fromGuide('What runs after a stop', { steps: 2, edit });
  for (const name of ['file0', 'file1']) fs.writeFileSync(join(cwd, name), '');
  const inputs = () => fs.readdirSync(cwd).filter((name) => name.startsWith('file')).length;
  expect([await node({ env: { STOP: '1' } }).ended, inputs()]).toEqual([STOPPED, 2]);
  expect([await node().ended, inputs()]).toEqual([SUCCESS, 0]);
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

test('a step that takes too long is cancelled, and its child ends', async () => {
  fromGuide('A step that takes too long', { edit: (code) => code.replace('6000', '100') });
  fs.writeFileSync(join(cwd, 'gzip'), '#!/bin/sh\necho $1 >> calls; exec sleep 1000\n', {
    mode: 0o755,
  });
  const job = node({ env: { PATH: `${cwd}:${process.env.PATH}` } });
  await eventually(() => fs.existsSync(join(cwd, 'calls')));
  job.kill('SIGTERM');
  expect([await job.ended, job.output, read('calls')]).toEqual([STOPPED, '', 'file0\n']);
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
