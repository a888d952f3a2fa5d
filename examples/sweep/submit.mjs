// The sweep on a Slurm cluster: a job array with a task for each temperature, then the report.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

import { fail } from '../command-line.mjs';
import { FLAGS, makeFolder, readPlan } from './plan.mjs';

const plan = readPlan(
  'submit.mjs',
  `Submits the temperature sweep to Slurm. Every node must see Node, this checkout and --out.
If a task was cancelled or killed, the same command resumes it.`,
);

const beside = (name) => fileURLToPath(new URL(name, import.meta.url));

/** Returns the job's id. */
function submit(program, log, option) {
  const flags = Object.keys(FLAGS).map((name) => `--${name}=${plan[name]}`);
  const job = [beside('job.sbatch'), process.execPath, beside(program), ...flags];
  const { stdout, stderr, status, error } = spawnSync(
    'sbatch',
    ['--parsable', '--job-name=sweep', `--output=${join(plan.out, log)}`, option, ...job],
    { encoding: 'utf8' },
  );
  if (error)
    fail(`Cannot run sbatch: ${error.message}. Without Slurm, use ${beside('local.mjs')}.`);
  if (status !== 0) fail(`Slurm refused ${program}: ${stderr.trim()}`);
  return Number.parseInt(stdout);
}

makeFolder(plan);
const array = submit('task.mjs', 'task-%a.log', `--array=0-${plan.points - 1}`);
console.log(`Job ${array} simulates ${plan.points} temperatures.`);
// With afterok, one failed task would leave it waiting for ever. This way it says what is missing.
const gather = submit('gather.mjs', 'gather.log', `--dependency=afterany:${array}`);
console.log(`Job ${gather} then writes the table and the plot to ${plan.out}.`);
