// Slurm on two nodes: the manual's recipe, and then the sweep of examples/ through every mishap.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { environmentOf, librariesIn, unpackOnDemand } from './debian.mjs';
import { outputOf, show, until } from './observe.mjs';
import { recipe, writeJob } from './recipes.mjs';
import { CONFIGURATION, jobOf, reaches, scontrol, startCluster } from './slurm-cluster.mjs';
import { checkSweep } from './slurm-sweep.mjs';

export function install() {
  const folder = unpackOnDemand('slurmctld', 'slurmd', 'slurm-client', 'iproute2');
  const plugins = join(librariesIn(folder), 'slurm-wlm');
  return { ...environmentOf(folder, plugins), SLURM_CONF: CONFIGURATION, SLURM_PLUGINS: plugins };
}

async function submit(cwd, flags, { steps, script = recipe('Slurm', 'sh') } = {}) {
  const journal = writeJob(cwd, 'Slurm', { steps });
  writeFileSync(join(cwd, 'job.sh'), script);
  const id = outputOf('sbatch', ['--parsable', ...flags, 'job.sh'], { cwd });
  await journal.started();
  return { id, journal };
}

// With a limit of two minutes the warning is due at once, and comes at Slurm's next look at the
// clock. That is within 30 s, so 70 s of work need two warnings or more.
async function warnedAndRequeued() {
  const { id, journal } = await submit('warned', ['--time=2'], { steps: 70 });
  const restarts = Number((await reaches(id, 'COMPLETED')).Restarts);
  assert.ok(restarts >= 2, `It was requeued ${restarts} times`);
  assert.equal(journal.count('start'), 70);
  assert.equal(journal.count('end'), 70);
  assert.equal(journal.count('save'), restarts + 1);
  show(`recipe: warned and requeued ${restarts} times, did each of 70 steps once, COMPLETED`);
}

async function timedOut() {
  const script = recipe('Slurm', 'sh').replace(/.*--signal.*\n/, '');
  const { id, journal } = await submit('timed-out', ['--time=1'], { script });
  await reaches(id, 'TIMEOUT');
  journal.assertSaved();
  show('recipe, at the limit with no warning: the step finished and saved, TIMEOUT');
}

// The last task of an array has the array's own id, so requeueing by that would hit them all.
async function warnedByHand() {
  const { id, journal } = await submit('by-hand', ['--array=0-1']);
  await journal.started(2);
  assert.equal(jobOf(`${id}_1`).JobId, id);
  outputOf('scancel', ['--batch', '--signal=USR1', `${id}_1`]);
  await journal.started(3);
  assert.deepEqual(
    [0, 1].map((index) => jobOf(`${id}_${index}`).Restarts),
    ['0', '1'],
  );
  show('recipe, as an array: a warning by hand requeued that task and no other');

  outputOf('scancel', [id]);
  for (const index of [0, 1]) await reaches(`${id}_${index}`, 'CANCELLED');
  await until('both tasks to save', () => journal.count('save') === 3);
  journal.assertSaved(3);
  show('recipe, scancel: the steps finished and saved, CANCELLED');
}

export async function check() {
  await startCluster();
  console.log(scontrol('--version'));
  await Promise.all([warnedAndRequeued(), timedOut(), warnedByHand()]);
  await checkSweep();
  scontrol('shutdown');
}
