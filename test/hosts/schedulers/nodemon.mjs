// nodemon, which restarts a job when one of its files changes.
import assert from 'node:assert/strict';
import { appendFileSync, chmodSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';

import { installOnDemand } from '../../../scripts/shared.mjs';
import { environmentOf, unpackOnDemand } from './debian.mjs';
import { launch, outputOf, show, stateOf, textOf, until } from './observe.mjs';
import { recipe, writeJob } from './recipes.mjs';

const WITH_OPTIONS = 'nodemon with options for Node';

export function install() {
  const modules = installOnDemand('nodemon', { nodemon: '3.1.14' });
  const [program, bin] = [join(modules, 'nodemon/bin/nodemon.js'), join(modules, '.bin')];
  chmodSync(program, 0o755);
  rmSync(bin, { recursive: true, force: true });
  mkdirSync(bin);
  symlinkSync(program, join(bin, 'nodemon'));
  const env = environmentOf(unpackOnDemand('procps')); // nodemon finds the job's children with ps
  return { ...env, PATH: `${bin}:${env.PATH}` };
}

/** Starts the command, and waits until the job is in a step and nodemon watches its file. */
async function start(cwd, command, stepMs) {
  const journal = writeJob(cwd, 'nodemon', { stepMs, overlaps: cwd === 'shell' });
  const log = `${cwd}/log`;
  const quiet = command.replace('nodemon', 'nodemon --no-update-notifier --verbose');
  const nodemon = launch(log, 'sh', ['-c', `exec ${quiet}`], { cwd, detached: true });
  await journal.started(1, nodemon);
  await until('nodemon to watch', () => /watching \d+ file/.test(textOf(log)));
  return { journal, nodemon };
}

/** Edits the job and waits for its second run. Returns the journal's words up to that run's first. */
async function restart(cwd, { journal, nodemon }) {
  appendFileSync(`${cwd}/job.mjs`, '// edited\n');
  await journal.started(2, nodemon);
  const lines = textOf(journal.path).split('\n');
  const newRun = lines.findIndex((line) => Number.parseInt(line) === journal.runs[1].pid);
  return lines
    .slice(0, newRun)
    .map((line) => line.split(' ')[1])
    .join(' ');
}

async function restartAndStop(cwd, heading) {
  const run = await start(cwd, recipe(heading, 'sh'), 3000);
  assert.match(await restart(cwd, run), /^(start end )+save$/);
  show(`${cwd}: after an edit, the step finished and saved, and then the job started again`);

  process.kill(-run.nodemon.pid, 'SIGINT'); // to its group, as a terminal does
  assert.equal(await run.nodemon.ended(), 130);
  run.journal.assertSaved(2);
  show(`${cwd}: on Ctrl-C, the step finished and saved before nodemon ended`);
}

/** With a step that never ends, any restart is one that did not wait for the step. */
async function restartsInMidStep(cwd, command) {
  const run = await start(cwd, command, 1e9);
  assert.equal(await restart(cwd, run), 'start');
  const oldJobLives = stateOf(run.journal.runs[0].pid) !== undefined;
  process.kill(-run.nodemon.pid, 'SIGKILL');
  await run.nodemon.ended();
  return { oldJobLives };
}

export async function check() {
  console.log(`nodemon ${outputOf('nodemon', ['--no-update-notifier', '--version'])}`);
  await restartAndStop('plain', 'nodemon');
  await restartAndStop('exec', WITH_OPTIONS);

  const noSignal = recipe('nodemon', 'sh').replace('--signal SIGTERM', '');
  assert.deepEqual(await restartsInMidStep('default', noSignal), { oldJobLives: false });
  show('without --signal, the restart cut the step');

  const noExec = recipe(WITH_OPTIONS, 'sh').replace("'exec ", "'");
  assert.deepEqual(await restartsInMidStep('shell', noExec), { oldJobLives: true });
  show('without exec, the new job started while the old one was in its step');
}
