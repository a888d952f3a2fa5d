// One run of the Ising model that lives in a checkpoint, for ising.mjs and for the sweep.
import { loadCheckpoint, lockCheckpoint, saveCheckpoint } from './checkpoint.mjs';
import { fail } from './command-line.mjs';
import { createState, DEFAULT_TEMPERATURE, sweep } from './ising-model.mjs';

const SAVE_EVERY_MS = 5000; // the most that SIGKILL or a power cut can cost

/** The state that `job` saved in `path`, or undefined if it has not started. */
export function loadState(path, job) {
  const saved = loadCheckpoint(path);
  if (saved === undefined) return undefined;
  const savedJob = { temperature: DEFAULT_TEMPERATURE, ...saved.job }; // older files name none
  if (Object.keys(job).some((key) => savedJob[key] !== job[key])) {
    fail(
      `The checkpoint ${path} is for another job, ${JSON.stringify(saved.job)}, and was left as it is.`,
    );
  }
  const { sweeps, energySum, random, spins } = saved;
  return { sweeps, energySum, random: Int32Array.from(random), spins: Int8Array.from(spins) };
}

export class IsingRun {
  #path;
  #job;
  #nextSave;

  /** Resumes or starts `job`, which is `{ total, seed, temperature }`. */
  constructor(path, job) {
    this.#path = path;
    this.#job = job;
    lockCheckpoint(path);
    const saved = loadState(path, job);
    this.resumed = saved !== undefined;
    this.state = saved ?? createState(job.seed, job.temperature);
    // Finds a bad path now, while there is no work to lose.
    if (!this.save()) process.exit(1);
  }

  get done() {
    return this.state.sweeps >= this.#job.total;
  }

  /** One sweep. If a save on the way fails, the run goes on: the next may succeed. */
  step() {
    sweep(this.state, this.#job.temperature);
    if (performance.now() >= this.#nextSave) this.save();
  }

  /** Returns whether it saved. */
  save() {
    this.#nextSave = performance.now() + SAVE_EVERY_MS;
    const { sweeps, energySum, random, spins } = this.state;
    const value = { sweeps, energySum, random: [...random], spins: [...spins], job: this.#job };
    return saveCheckpoint(this.#path, value);
  }
}
