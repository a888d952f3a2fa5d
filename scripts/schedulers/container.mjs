// The checks of the Docker recipe, for anything that can start a command as PID 1.
import assert from 'node:assert/strict';
import { resolve } from 'node:path';

import { show, stopwatch } from './observe.mjs';
import { recipe, writeJob } from './recipes.mjs';

const DOCKER_GRACE_SECONDS = 10;

/** Sends PID 1 a SIGTERM in mid-step, as `docker stop` does. */
async function stop(start, name, init, stepMs) {
  const folder = resolve(name);
  const journal = writeJob(folder, 'Docker', { stepMs });
  const command = JSON.parse(recipe('Docker', 'dockerfile').replace(/^CMD/, ''));
  const { program, terminate } = start(folder, [...init, ...command]);
  await journal.started(1, program);
  assert.equal(journal.runs[0].pid === 1, init.length === 0);

  const elapsed = stopwatch();
  terminate();
  assert.equal(await program.ended(), 143);
  const seconds = elapsed();
  assert.ok(seconds < DOCKER_GRACE_SECONDS, `Docker would not have waited ${seconds} s`);
  return { journal, seconds };
}

/** `start(folder, command)` returns the launched `program`, and a function to `terminate` its PID 1. */
export async function checkContainers(start) {
  for (const [name, where, init] of [
    ['alone', 'as PID 1', []],
    ['tini', 'under tini', ['tini', '--']],
  ]) {
    const busy = await stop(start, name, init, 2000);
    busy.journal.assertSaved();
    show(`${where}: the step finished and saved, and the status was 143 after ${busy.seconds} s`);

    const hung = await stop(start, `${name}-hung`, init, 1e9);
    assert.equal(hung.journal.runs[0].words, 'start');
    show(`${where}, with a step that hangs: the deadline gave 143 after ${hung.seconds} s`);
  }
}
