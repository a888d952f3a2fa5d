// The recipes that need no scheduler, taken from the manual. `npm run schedulers` has the rest.
import { once } from 'node:events';
import fs from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';

import { beforeEach, describe, expect, test } from 'vitest';

import { recipe, writeJob } from '../hosts/schedulers/recipes.mjs';
import { eventually, temporaryFolder } from '../support/host';
import { CTRL_C, Program, type ProgramOptions } from '../support/program';

const WORK = { stepMs: 300 };
const diedBy = (signal: string) => ({ code: null, signal });

let cwd: string;

beforeEach(() => {
  cwd = temporaryFolder();
});

const write = (name: string, content: string) =>
  fs.writeFileSync(join(cwd, name), content, { mode: 0o755 });
const read = (name: string) => fs.readFileSync(join(cwd, name), 'utf8');
const node = (options: ProgramOptions = {}, file = 'job.mjs') =>
  new Program([process.execPath, file], { cwd, ...options });

/** Ctrl-C goes to the whole group, and SIGTERM to one process. */
function stop(program: Program, signal: string) {
  if (signal === 'SIGINT') program.type(CTRL_C);
  else program.kill(signal);
}

describe.each(['SIGINT', 'SIGTERM'])('on %s', (signal) => {
  test.each([
    ['The job', 1],
    ['A library whose run() returns at once', 1],
    ['Worker pools', 4],
    ['node:cluster', 2],
  ])('"%s" finishes each step, saves, and dies by the signal', async (heading, threads) => {
    const journal = writeJob(cwd, heading, WORK);
    const job = node({ terminal: true });
    await journal.started(threads);
    stop(job, signal);
    expect(await job.ended).toEqual(diedBy(signal));
    // `checkpoint.each` also saves at the stop, while its step is under way.
    const words =
      heading === 'node:cluster' ? /^(start (save )?end )+save( save)?$/ : /^(start end )+save$/;
    expect(journal.runs.map((run) => run.words)).toEqual(
      Array(threads).fill(expect.stringMatching(words)),
    );
    expect(job.output.match(/Stopping/g)).toHaveLength(1);
  });

  test('a parent passes the signal on, and waits for its child', async () => {
    const journal = writeJob(cwd, 'The job', WORK);
    write('parent.mjs', recipe('Passing the signal on', 'ts'));
    const parent = node({ terminal: true }, 'parent.mjs');
    await journal.started();
    stop(parent, signal);
    expect(await parent.ended).toEqual(diedBy(signal));
    journal.assertSaved();
  });
});

test("node:cluster's primary passes on a signal that came while it was forking", async () => {
  writeJob(cwd, 'node:cluster', WORK);
  const signalled = "process.kill(process.pid, 'SIGTERM'); loop.sleepSync(1e9); $&";
  write('job.mjs', read('job.mjs').replace('const worker = cluster.fork(', signalled));
  expect(await node({ group: true }).ended).toEqual(diedBy('SIGTERM'));
});

test("a pool's progress shows while its workers are busy", async () => {
  writeJob(cwd, 'Worker pools', { stepMs: 10 });
  const job = node();
  await job.printed(/Thread 4 has finished step 3\n/);
  job.kill('SIGTERM');
  expect(await job.ended).toEqual(diedBy('SIGTERM'));
});

test('when one thread of a pool throws, the others go on and save, and the status is 1', async () => {
  const edit = (code) =>
    code.replace('step(state);', "if (id === 2) throw new Error('bad step'); $&");
  const journal = writeJob(cwd, 'Worker pools', { stepMs: 100, steps: 5, edit });
  const job = node();
  expect(await job.ended).toEqual({ code: 1, signal: null });
  expect(job.output).toMatch(/Error: bad step/);
  journal.assertSaved(3);
});

test("a cluster's worker that is started again goes on from its last save", async () => {
  const dies =
    "share, (file) => file === 'file6' && cluster.worker.id <= 2 ? process.kill(process.pid, 'SIGKILL') : run(file)";
  const edit = (code) =>
    code.replace('share, run', dies).replace('.checkpoint`', '$&, { everyMs: 0 }');
  const journal = writeJob(cwd, 'node:cluster', { stepMs: 1, steps: 10, edit });
  expect(await node().ended).toEqual({ code: 0, signal: null });
  expect([journal.runs.length, journal.count('start')]).toEqual([3, 10]);
  expect(read('results-0.csv').match(/\d/g).join('')).toBe('02468');
});

test('workers that open their loops after the signal start no step', async () => {
  const journal = writeJob(cwd, 'Worker pools', WORK);
  write(
    'job.mjs',
    read('job.mjs').replace(
      '} else {',
      `} else {
        const { kill } = await import('sigaction');
        AtomicLoop.with((early) => (kill(process.pid, 'TERM'), early.sleepSync(1e9)));`,
    ),
  );
  expect(await node().ended).toEqual(diedBy('SIGTERM'));
  expect(journal.runs.map(({ words }) => words)).toEqual(['save', 'save', 'save', 'save']);
});

test("without a loop in node:cluster's primary, the workers' steps are cut", async () => {
  const journal = writeJob(cwd, 'node:cluster', { stepMs: 1e9 });
  write(
    'primary.mjs',
    `import cluster from 'node:cluster';\ncluster.setupPrimary({ exec: 'job.mjs' });\ncluster.fork({ SLOT: 0 });`,
  );
  const primary = node({ group: true }, 'primary.mjs');
  await journal.started();
  primary.kill('SIGTERM');
  await primary.ended; // the worker holds its pipes until it has ended too
  expect(journal.runs.map(({ words }) => words)).toEqual(['start']);
});

test('a server answers a request that outlasts the last step', async () => {
  const journal = writeJob(cwd, 'A server beside a loop', { stepMs: 1500 }); // more than lingerMs
  const socket = join(cwd, 'socket');
  const job = node({ env: { PORT: socket } });
  await journal.started();
  const UNFINISHED = 'GET / HTTP/1.1\r\nHost: localhost\r\n';
  const [slow, idle] = [connect(socket), connect(socket)];
  slow.write(UNFINISHED);
  idle.write(`${UNFINISHED}\r\n`);
  await once(idle, 'data'); // by now the server has read the slow client's bytes too

  job.kill('SIGTERM');
  await once(idle.resume(), 'close');
  expect(journal.count('end')).toBe(journal.count('start'));
  slow.write('\r\n');
  expect(await text(slow)).toMatch(/^HTTP\/1.1 200 [^]*Connection: close[^]*Done\n/);
  expect(await job.ended).toEqual(diedBy('SIGTERM'));
  expect(journal.count('end')).toBe(journal.count('start'));
});

test("the systemd recipe's job goes on after a reload, even one that fails", async () => {
  const journal = writeJob(cwd, 'Reloading under systemd', { stepMs: 10 });
  const job = node();
  await journal.started();
  write('bad-settings', '');
  job.kill('SIGHUP');
  await eventually(() => journal.runs[0].words.includes('reload start'));
  job.kill('SIGTERM');
  expect(await job.ended).toEqual(diedBy('SIGTERM'));
  expect(journal.runs[0].words).toMatch(/^(start end )+reload (start end )+save$/);
});

test.each([
  ['with exec, SIGTERM to npm', 'The job', 'exec ', 'SIGTERM'],
  ['with stopWithParent and a shell in between, SIGTERM to npm', 'npm run', '', 'SIGTERM'],
  ['with stopWithParent, SIGKILL to npm', 'npm run', 'exec ', 'SIGKILL'],
])('%s lets the job finish its step and save', async (_, heading, exec, signal) => {
  const journal = writeJob(cwd, heading, WORK);
  // With a command after it, no shell can turn into Node by itself.
  write('package.json', recipe('npm run', 'json').replace(/exec (.*)"/, `${exec}$1; true"`));
  const npm = new Program(['npm', 'run', 'job'], { cwd, group: true });
  await journal.started();
  npm.kill(signal);
  await npm.ended; // the job holds its pipes until it has ended too
  journal.assertSaved();
});

test('Ctrl-C ends the whole shell loop', async () => {
  const journal = writeJob(cwd, 'The job', WORK);
  for (const name of ['a.dat', 'b.dat']) write(name, '');
  const shell = new Program(['bash', '--norc', '-c', recipe('A shell loop', 'sh')], {
    cwd,
    terminal: true,
  });
  await journal.started();
  shell.type(CTRL_C);
  expect(await shell.ended).toEqual(diedBy('SIGINT'));
  journal.assertSaved();
});

test.each([
  ['a stray rejection', "Promise.reject(new Error('stray'))", '', /Error: stray/],
  [
    'a closed pipe',
    "setInterval(() => process.stdout.write('x\\n')).unref()",
    '| head -1',
    /EPIPE/,
  ],
])('%s becomes an orderly stop', async (_, statement, pipe, error) => {
  const journal = writeJob(cwd, 'A stray error or a closed pipe', WORK);
  write(
    'job.mjs',
    read('job.mjs').replace(
      'files, run',
      `files, (file) => (file === 'file3' && ${statement}, run(file))`,
    ),
  );
  const script = `"$0" job.mjs ${pipe}; exit "\${PIPESTATUS[0]}"`;
  const job = new Program(['bash', '--norc', '-c', script, process.execPath], { cwd });
  expect(await job.ended).toEqual({ code: 1, signal: null });
  expect(job.output).toMatch(error);
  expect(journal.count('end')).toBe(journal.count('start'));
  expect(journal.runs[0].words).toMatch(/^start [a-z ]* end( save)+$/);
});
