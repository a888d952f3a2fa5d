// A long computation that Ctrl-C cannot corrupt. Stop it, run it again, and the result is the same.
import { rmSync } from 'node:fs';

import { AtomicLoop } from 'sigaction';

import { loadCheckpoint, saveCheckpoint, sha256 } from './checkpoint.mjs';
import { fail, readCommandLine } from './command-line.mjs';
import { createState, exactEnergy, meanEnergy, SIZE, sweep, TEMPERATURE } from './ising-model.mjs';

const {
  sweeps: total,
  seed,
  checkpoint: path,
} = readCommandLine({
  program: 'ising.mjs',
  about: 'Simulates the Ising model. Ctrl-C saves a checkpoint, and the same command resumes it.',
  flags: { sweeps: 40_000, seed: 1, checkpoint: 'ising.checkpoint' },
});

function restore({ job, sweeps, energySum, random, spins }) {
  if (job?.total !== total || job.seed !== seed) {
    fail(
      `The checkpoint ${path} is for another job, ${JSON.stringify(job)}, and was left as it is.`,
    );
  }
  return { sweeps, energySum, random: Int32Array.from(random), spins: Int8Array.from(spins) };
}

const saved = loadCheckpoint(path);
const state = saved ? restore(saved) : createState(seed);

function showProgress(text) {
  if (process.stdout.isTTY) process.stdout.write(`\r\x1b[K${text}`);
}

function save() {
  const { random, spins } = state;
  return saveCheckpoint(path, {
    ...state,
    job: { total, seed },
    random: [...random],
    spins: [...spins],
  });
}

// Finds a bad path now, while there is no work to lose.
if (!save()) process.exit(1);

function pauseJob() {
  if (!save()) process.exit(1);
  console.log(
    `Saved sweep ${state.sweeps} of ${total} in ${path}. To resume, run the same command again.`,
  );
}

function finishJob() {
  console.log(`Energy per spin: ${meanEnergy(state)}`);
  console.log(`Onsager's exact: ${exactEnergy()}`);
  console.log(`Final lattice:   ${sha256(state.spins)}`);
  rmSync(path, { force: true });
}

AtomicLoop.with(
  (loop) => {
    const verb = saved ? 'Resuming' : 'Starting';
    console.log(
      `${verb} at sweep ${state.sweeps}: ${SIZE}×${SIZE} spins at T = ${TEMPERATURE}. Ctrl-C is safe.`,
    );
    while (state.sweeps < total && loop.run) {
      sweep(state);
      if (state.sweeps % 200 === 0) showProgress(`sweep ${state.sweeps} of ${total}`);
    }
    showProgress('');
    if (state.sweeps < total) pauseJob();
    else finishJob();
  },
  {
    notice: '\nFinishing this sweep. Press Ctrl-C again to quit without saving.',
    forceOnRepeat: true,
    exitBySignal: true, // so that `npm start && plot` does not go on to plot half a result
  },
);
