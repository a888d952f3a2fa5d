// One temperature of the sweep, in a Slurm task or in a worker thread.
import { IsingRun } from '../ising-run.mjs';

/** USR1 is Slurm's warning that time is nearly up. */
export const SIGNALS = ['HUP', 'INT', 'TERM', 'USR1'];

/** Works while `loop` runs, and saves. Returns whether it is done: the checkpoint is then the result. */
export function simulate({ path, job }, loop) {
  const run = new IsingRun(path, job);
  const say = (verb) =>
    console.log(
      `T = ${job.temperature.toFixed(3)}: ${verb} at sweep ${run.state.sweeps} of ${job.total}`,
    );
  if (run.done) return true;

  say(run.resumed ? 'resuming' : 'starting');
  while (!run.done && loop.run) run.step();
  if (!run.save()) process.exit(1);
  say(run.done ? 'finished' : 'saved');
  return run.done;
}
