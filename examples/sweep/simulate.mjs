// One temperature of the sweep, in a Slurm task or in a worker thread.
import { IsingRun } from '../ising-run.mjs';

/** USR1 is Slurm's warning that time is nearly up. */
export const SIGNALS = ['HUP', 'INT', 'TERM', 'USR1'];

/**
 * Works while `loop` runs, and saves. Returns whether it is done: the checkpoint is then the result.
 * `report` gets each `line` of progress, with `isStart` true if the line announces new work.
 */
export function simulate({ path, job }, loop, report = ({ line }) => console.log(line)) {
  const run = new IsingRun(path, job);
  const describe = (verb) =>
    `T = ${job.temperature.toFixed(3)}: ${verb} at sweep ${run.state.sweeps} of ${job.total}`;
  if (!run.done || !run.resumed) {
    report({ line: describe(run.resumed ? 'resuming' : 'starting'), isStart: true });
    while (!run.done && loop.run) run.step();
    if (!run.save()) process.exit(1);
    report({ line: describe(run.done ? 'finished' : 'saved'), isStart: false });
  }
  run.checkpoint.close();
  return run.done;
}
