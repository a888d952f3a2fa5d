// One task of the sweep's job array. submit.mjs has Slurm run it.
import { spawnSync } from 'node:child_process';

import { AtomicLoop } from 'sigaction';

import { fail } from '../command-line.mjs';
import { readPlan } from './plan.mjs';
import { SIGNALS, simulate } from './simulate.mjs';

const { tasks } = readPlan('task.mjs', 'Simulates the temperature that SLURM_ARRAY_TASK_ID picks.');
const {
  SLURM_ARRAY_JOB_ID: array,
  SLURM_ARRAY_TASK_ID: index,
  SLURMD_NODENAME: node,
} = process.env;
if (!/^\d+$/.test(index) || !tasks[index]) {
  fail(
    `SLURM_ARRAY_TASK_ID must be from 0 to ${tasks.length - 1}, not ${JSON.stringify(index)}.`,
    2,
  );
}

AtomicLoop.main(
  (loop) => {
    console.log(`Task ${index} is pid ${process.pid} on ${node}`);
    const done = simulate(tasks[index], loop);
    // Only the warning asks for another turn. TERM means scancel, or a requeue that is under way.
    if (!done && loop.interruptedBy.signal === 'SIGUSR1') {
      console.log('Time is nearly up: requeueing');
      const { error } = spawnSync('scontrol', ['requeue', `${array}_${index}`], {
        stdio: 'inherit',
      });
      if (error) fail(`Cannot requeue: ${error.message}`);
    }
  },
  { signals: SIGNALS },
);
