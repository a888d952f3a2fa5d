// pm2, in fork mode and in cluster mode, with a daemon of its own.
import assert from 'node:assert/strict';
import { chmodSync } from 'node:fs';
import { join, resolve } from 'node:path';

import { installOnDemand } from '../../../scripts/shared.mjs';
import { outputOf, show, stateOf, stopwatch, until } from './observe.mjs';
import { recipe, writeJob } from './recipes.mjs';

const STEP = { stepMs: 2500 }; // longer than pm2 waits by default
const ENDING = 'A job that comes to an end';
const MODES = [
  { mode: 'fork', flags: '', processes: 1 },
  { mode: 'cluster', flags: '-i 2', processes: 2 },
];

export function install() {
  const bin = join(installOnDemand('pm2', { pm2: '7.0.4' }), 'pm2/bin');
  chmodSync(join(bin, 'pm2'), 0o755);
  return {
    PATH: `${bin}:${process.env.PATH}`,
    PM2_HOME: '/run/pm2', // short, since it holds sockets
    PM2_LOG_FILE_PATH: 'daemon.log',
    // These turn off its two checks for updates, and its monitoring agent.
    PM2_DISCRETE_MODE: 'true',
    PM2_DISABLE_VERSION_CHECK: 'true',
    PM2_NO_INTERACTION: 'true',
  };
}

const pm2 = (...args) => outputOf('pm2', args);
const listed = () => JSON.parse(pm2('jlist')).map(({ pm2_env }) => pm2_env);

async function start(name, { mode, flags, processes }, [job, command], work) {
  const cwd = resolve(`${mode}-${name}`);
  const journal = writeJob(cwd, job, { ...work, overlaps: mode === 'cluster' });
  outputOf('sh', ['-c', `${recipe(command, 'sh').trim()} ${flags} --log log`], { cwd });
  await journal.started(processes);
  assert.equal(listed()[0].exec_mode, `${mode}_mode`);
  return journal;
}

/** Runs `pm2 <verb>`, which must end every process that was at work. Returns how long that took. */
async function endBy(verb, journal) {
  const before = journal.runs;
  const killSeconds = listed()[0].kill_timeout / 1000;
  const elapsed = stopwatch();
  pm2(verb, 'job');
  await until(`pm2 ${verb} to end the job`, () => before.every(({ pid }) => !stateOf(pid)));
  const seconds = elapsed();
  assert.ok(seconds < killSeconds / 2, `pm2 ${verb} took ${seconds} s`);
  return `${seconds} s of the ${killSeconds} s allowed`;
}

async function reloadAndStop(setting) {
  const { mode, processes } = setting;
  const journal = await start('stop', setting, ['The job', 'pm2'], STEP);
  const reload = await endBy('reload', journal);
  await journal.started(2 * processes);
  const stop = await endBy('stop', journal);
  journal.assertSaved(2 * processes);
  show(`${mode} mode, reload: every step finished and saved, in ${reload}`);
  show(`${mode} mode, stop: every step finished and saved, in ${stop}`);
  pm2('delete', 'job');
}

async function staysStopped() {
  await until('pm2 to show the job as stopped', () =>
    listed().every(({ status }) => status === 'stopped'),
  );
  assert.ok(listed().every(({ restart_time }) => restart_time === 0));
  pm2('delete', 'job');
}

async function comeToAnEnd(setting) {
  const { mode, processes } = setting;
  const finished = await start('end', setting, [ENDING, ENDING], { ...STEP, steps: 2 });
  await staysStopped();
  finished.assertSaved(processes);
  show(`${mode} mode: a job that came to its end exited, and was not restarted`);

  const killed = await start('killed', setting, [ENDING, ENDING], STEP);
  for (const { pid } of killed.runs) process.kill(pid, 'SIGKILL');
  await staysStopped();
  show(`${mode} mode: with --stop-exit-codes 0, a job that SIGKILL ended was not restarted either`);
}

export async function check() {
  pm2('ping'); // starts the daemon
  console.log(`pm2 ${pm2('--version')}`);
  for (const setting of MODES) {
    await reloadAndStop(setting);
    await comeToAnEnd(setting);
  }
  pm2('kill');
}
