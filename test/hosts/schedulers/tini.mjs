// The Docker recipe in a bare PID namespace, alone and under tini. It needs no container runtime.
import assert from 'node:assert/strict';

import { environmentOf, unpackOnDemand } from './debian.mjs';
import { launch, outputOf, show, stopwatch, versionOf } from './observe.mjs';
import { recipe, writeJob } from './recipes.mjs';

const DOCKER_GRACE_SECONDS = 10;

export const install = () => environmentOf(unpackOnDemand('tini', 'procps'));

/** Sends the namespace's PID 1 a SIGTERM in mid-step, as `docker stop` does. */
async function stop(cwd, init, stepMs) {
  const journal = writeJob(cwd, 'Docker', { stepMs });
  const command = JSON.parse(recipe('Docker', 'dockerfile').replace(/^CMD/, ''));
  const args = ['--pid', '--mount-proc', '--kill-child', ...init, ...command];
  const unshare = launch(`${cwd}/log`, 'unshare', args, { cwd });
  await journal.started(1, unshare);
  assert.equal(journal.runs[0].pid === 1, init.length === 0);

  const elapsed = stopwatch();
  process.kill(Number.parseInt(outputOf('pgrep', ['--parent', String(unshare.pid)])), 'SIGTERM');
  assert.equal(await unshare.ended(), 143);
  const seconds = elapsed();
  assert.ok(seconds < DOCKER_GRACE_SECONDS, `Docker would not have waited ${seconds} s`);
  return { journal, seconds };
}

export async function check() {
  console.log(`${versionOf('tini')}, ${versionOf('unshare')}`);
  for (const [name, where, init] of [
    ['alone', 'as PID 1', []],
    ['tini', 'under tini', ['tini', '--']],
  ]) {
    const busy = await stop(name, init, 2000);
    busy.journal.assertSaved();
    show(`${where}: the step finished and saved, and the status was 143 after ${busy.seconds} s`);

    const hung = await stop(`${name}-hung`, init, 1e9);
    assert.equal(hung.journal.runs[0].words, 'start');
    show(`${where}, with a step that hangs: the deadline gave 143 after ${hung.seconds} s`);
  }
}
