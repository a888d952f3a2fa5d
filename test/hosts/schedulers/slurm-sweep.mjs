// The sweep of examples/ on the cluster of slurm-cluster.mjs.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';

import { Checkpoint } from 'sigaction';

import { createState, sweep } from '../../../examples/ising-model.mjs';
import { root } from '../../../scripts/shared.mjs';
import { outputOf, show, stateOf, textOf, until } from './observe.mjs';
import { jobOf, reaches, scontrol } from './slurm-cluster.mjs';

// Enough to outlast the 30 s before the warning and all that follows it, on any machine.
const CPU_SECONDS_A_TASK = 55;

/** Below the critical temperature a sweep is quickest, so that is the one to time. */
function sweepsPerCpuSecond() {
  const state = createState(1, 1.5);
  while (state.sweeps < 1000) sweep(state, 1.5); // through the warm-up, and the JIT's
  const before = process.cpuUsage();
  while (state.sweeps < 6000) sweep(state, 1.5);
  return 5000 / (process.cpuUsage(before).user / 1e6);
}

function runExample(name, out, sweeps, env = {}) {
  const args = [
    join(root, 'examples/sweep', name),
    '--points=2',
    `--sweeps=${sweeps}`,
    `--out=${out}`,
  ];
  return outputOf(process.execPath, args, { env: { ...process.env, ...env } });
}

function submit(out, sweeps, env) {
  const [array, gather] = runExample('submit.mjs', out, sweeps, env).match(/(?<=^Job )\d+/gm);
  const tasks = ['T1.500', 'T3.500'].map((name, index) => {
    const log = join(out, `task-${index}.log`);
    return new Task(`${array}_${index}`, log, join(out, `${name}.checkpoint`));
  });
  return { array, gather, tasks };
}

class Task {
  constructor(id, log, checkpoint) {
    Object.assign(this, { id, log, checkpoint });
  }

  get savedSweeps() {
    return Checkpoint.read(this.checkpoint).sweeps;
  }

  /** Waits for its nth turn. Returns its `pid` and `node`, and the sweep that it goes on `from`. */
  async turn(number) {
    const pattern = /is pid (\d+) on (\w+)\n.*ing at sweep (\d+)/g;
    const [, pid, node, from] = await until(
      `turn ${number} in ${this.log}`,
      () => [...textOf(this.log).matchAll(pattern)][number - 1],
    );
    return { pid: Number(pid), node, from: Number(from) };
  }

  /** The sweep at which its log last said that it saved on a signal. */
  get stoppedAt() {
    return Number(
      textOf(this.log)
        .match(/(?<=saved at sweep )\d+/g)
        ?.at(-1),
    );
  }
}

async function liveThroughWarning(task) {
  const first = await task.turn(1);
  await until(`the warning in ${task.log}`, () => textOf(task.log).includes('requeueing'));
  await reaches(task.id, 'PENDING');
  scontrol('update', `JobId=${task.id}`, 'TimeLimit=60', `ExcNodeList=${first.node}`);
  const second = await task.turn(2);
  assert.notEqual(second.node, first.node);
  assert.equal(second.from, task.stoppedAt);
  show(
    `sweep, time limit: task ${task.id} was warned on ${first.node}, saved sweep ${second.from}, and resumed there on ${second.node}`,
  );
}

async function liveThroughRequeue(task) {
  scontrol('requeue', task.id);
  const { from } = await task.turn(3);
  assert.equal(textOf(task.log).match(/saved at/g).length, 2);
  assert.equal(from, task.stoppedAt);
  show(`sweep, scontrol requeue: saved sweep ${from}, and resumed there`);
}

async function liveThroughSuspension(task) {
  const { pid } = await task.turn(3);
  scontrol('suspend', task.id);
  await reaches(task.id, 'SUSPENDED');
  await until('the task to stop', () => stateOf(pid) === 'T');
  const before = task.savedSweeps;
  scontrol('resume', task.id);
  await until('the task to go on', () => task.savedSweeps > before);
  assert.equal(jobOf(task.id).Restarts, '2');
  show('sweep, suspend and resume: the same process stopped, and went on');
}

async function kill(task) {
  const { pid, from } = await task.turn(2);
  await until('a save with no signal', () => task.savedSweeps > from);
  process.kill(pid, 'SIGKILL');
  assert.equal((await reaches(task.id, 'FAILED')).ExitCode, '0:9');
  return task.savedSweeps;
}

async function checkMishaps() {
  const sweeps = Math.round(sweepsPerCpuSecond() * CPU_SECONDS_A_TASK);
  const { gather, tasks } = submit('disturbed', sweeps, { SBATCH_TIMELIMIT: '2' });
  const [requeued, killed] = tasks;
  await Promise.all(tasks.map(liveThroughWarning));
  const [saved] = await Promise.all([
    kill(killed),
    liveThroughRequeue(requeued).then(() => liveThroughSuspension(requeued)),
  ]);
  await reaches(requeued.id, 'COMPLETED');
  await reaches(gather, 'FAILED');
  assert.match(textOf('disturbed/gather.log'), /^Not finished: T = 3.5\./);

  const again = submit('disturbed', sweeps);
  assert.equal((await killed.turn(3)).from, saved);
  show(
    `sweep, SIGKILL: FAILED, and the last step named it; submitted again, it resumed at sweep ${saved}`,
  );
  await reaches(again.gather, 'COMPLETED');

  runExample('local.mjs', 'undisturbed', sweeps);
  const names = readdirSync('undisturbed');
  assert.equal(names.length, 4);
  for (const name of names) {
    const [got, expected] = ['disturbed', 'undisturbed'].map((out) =>
      (name.endsWith('.checkpoint') ? Checkpoint.read : readFileSync)(join(out, name)),
    );
    assert.ok(isDeepStrictEqual(got, expected), `${name} differs from the undisturbed run's`);
  }
  show(
    `sweep: after ${sweeps} sweeps, ${names.join(', ')} equal an undisturbed run's, bit for bit`,
  );
}

async function checkCancel() {
  const { array, tasks } = submit('cancelled', 999_999_999);
  for (const task of tasks) await task.turn(1);
  outputOf('scancel', [array]);
  for (const task of tasks) {
    assert.equal((await reaches(task.id, 'CANCELLED')).Restarts, '0');
    await until(`a save in ${task.log}`, () => task.stoppedAt);
    assert.equal(task.savedSweeps, task.stoppedAt);
  }
  show(
    `sweep, scancel: CANCELLED, with sweeps ${tasks.map((task) => task.savedSweeps).join(' and ')} saved`,
  );
}

export async function checkSweep() {
  await checkCancel();
  await checkMishaps();
}
