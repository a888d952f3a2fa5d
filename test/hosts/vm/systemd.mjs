// The systemd recipe and its traps. It runs inside the guest.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';

import { outputOf, show, until, versionOf } from '../schedulers/observe.mjs';
import { recipe } from '../schedulers/recipes.mjs';
import { assertCut, assertSaved, childHadItsTime, newJob } from './jobs.mjs';

const UNIT = recipe('systemd', 'ini');
const RELOADING = 'Reloading under systemd';
const STEP = { stepMs: 3000, inChild: true };

const systemctl = (...args) => outputOf('systemctl', args);
const property = (name) => systemctl('show', '--value', '--property', name, 'job');

function start(unit, ...flags) {
  spawnSync('systemctl', ['reset-failed', 'job']);
  writeFileSync('/etc/systemd/system/job.service', unit);
  systemctl('daemon-reload');
  systemctl('start', ...flags, 'job');
}

function stop() {
  systemctl('stop', 'job');
  return property('Result');
}

/** Stops the unit in mid-step. Returns the journal, and systemd's word for how it ended. */
async function stopInStep(unit, heading = 'The job', work = STEP) {
  const journal = newJob(heading, work);
  start(unit, '--no-block'); // a oneshot unit has started only when it has ended
  await journal.started();
  const hasChild = () => spawnSync('pgrep', ['--exact', 'sleep']).status === 0;
  if (work.inChild) await until("the step's child", hasChild);
  return { journal, result: stop() };
}

async function checkStops() {
  for (const [what, unit, assertWork, expected] of [
    ['the recipe: the step and its child finished, and it saved', UNIT, assertSaved, 'success'],
    ['no KillMode: the step was cut', UNIT.replace(/KillMode.*/, ''), assertCut, 'exit-code'],
    ['oneshot: it saved', `${UNIT}Type=oneshot`, assertSaved, 'signal'],
    [
      'oneshot with SuccessExitStatus: it saved',
      `${UNIT}Type=oneshot\nSuccessExitStatus=SIGTERM`,
      assertSaved,
      'success',
    ],
  ]) {
    const { journal, result } = await stopInStep(unit);
    assertWork(journal);
    assert.equal(result, expected);
    show(`${what}; ${result}`);
  }
}

async function checkHangs() {
  for (const [what, unit, heading, expected] of [
    ['the deadline', UNIT, 'Docker', 'success'],
    ['TimeoutStopSec', UNIT.replace('120', '3'), 'The job', 'timeout'],
  ]) {
    const { journal, result } = await stopInStep(unit, heading, { stepMs: 1e9 });
    assertCut(journal);
    assert.equal(result, expected);
    show(`${what} ended a step that hung, unsaved; ${result}`);
  }
  for (const hasGrace of [false, true]) {
    const startAndStop = (started) => started(start(UNIT)).then(stop);
    assert.equal(await childHadItsTime(hasGrace, startAndStop), hasGrace);
    show(
      hasGrace
        ? 'with graceMs, a slow child had its time'
        : 'at the deadline, a slow child was killed at once',
    );
  }
}

async function checkReloads() {
  const unit = UNIT + recipe(RELOADING, 'ini');
  const startsSlowly = (code) => `await new Promise((done) => setTimeout(done, 3000));\n${code}`;
  const early = newJob(RELOADING, { edit: startsSlowly });
  start(unit.replace('Type=notify', ''));
  spawnSync('systemctl', ['reload', 'job']);
  await until('the job to end', () => property('MainPID') === '0');
  assert.deepEqual(early.runs, []);
  show('without Type=notify, a reload just after the start killed the job');

  const journal = newJob(RELOADING, { edit: startsSlowly });
  start(unit);
  systemctl('reload', 'job');
  await until('a step after the reload', () => journal.runs[0]?.words.includes('reload start'));
  assert.equal(stop(), 'success');
  assert.match(journal.runs[0].words, /^(start end )+reload (start end )+save$/);
  show('with Type=notify, it reloaded and went on');
}

export async function check() {
  console.log(versionOf('systemctl'));
  await checkStops();
  await checkHangs();
  await checkReloads();
}
