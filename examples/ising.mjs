// A long computation that Ctrl-C cannot corrupt. Stop it, run it again, and the result is the same.
import { AtomicLoop } from 'sigaction';

import { readCommandLine } from './command-line.mjs';
import {
  DEFAULT_TEMPERATURE as temperature,
  exactEnergy,
  latticeHash,
  meanEnergy,
  SIZE,
} from './ising-model.mjs';
import { IsingRun } from './ising-run.mjs';

const {
  sweeps: total,
  seed,
  checkpoint: path,
} = readCommandLine({
  program: 'ising.mjs',
  about: `Simulates the Ising model. Ctrl-C saves a checkpoint, and the same command resumes it.
It also saves every 5 s, and on USR1.`,
  flags: { sweeps: 40_000, seed: 1, checkpoint: 'ising.checkpoint' },
});

const run = new IsingRun(path, { total, seed, temperature }, 'USR1');
const { state } = run;

function showProgress(text) {
  if (process.stdout.isTTY) process.stdout.write(`\r\x1b[K${text}`);
}

function saySaved(advice) {
  showProgress('');
  console.log(`Saved sweep ${state.sweeps} of ${total} in ${path}. ${advice}`);
}

function finishJob() {
  showProgress('');
  console.log(`Energy per spin: ${meanEnergy(state)}`);
  console.log(`Onsager's exact: ${exactEnergy(temperature)}`);
  console.log(`Final lattice:   ${latticeHash(state)}`);
  run.checkpoint.remove();
}

// Afterwards it dies by the signal, so that `npm start && plot` does not go on to plot half a result.
AtomicLoop.main(
  (loop) => {
    const verb = run.resumed ? 'Resuming' : 'Starting';
    console.log(
      `${verb} at sweep ${state.sweeps}: ${SIZE}×${SIZE} spins at T = ${temperature}. Ctrl-C is safe.`,
    );
    while (!run.done && loop.run) {
      if (run.step()) saySaved('Going on.');
      if (state.sweeps % 200 === 0) showProgress(`sweep ${state.sweeps} of ${total}`);
    }
    // After a signal the job counts as stopped, and its next run must not find the checkpoint gone.
    if (run.done && loop.run) finishJob();
    else if (run.save()) saySaved('To resume, run the same command again.');
    else process.exitCode = 1;
  },
  {
    notice: '\nFinishing this sweep. Press Ctrl-C again to quit without saving.',
  },
);
