// One run of the Ising model that lives in a checkpoint, for ising.mjs and for the sweep.
import { isDeepStrictEqual } from 'node:util';

import { openCheckpoint, trySave } from './checkpoint.mjs';
import { createState, DEFAULT_TEMPERATURE, sweep } from './ising-model.mjs';

const SAVE_EVERY_MS = 5000; // the most that SIGKILL or a power cut can cost

function fromOldFile({ sweeps, energySum, random, spins, job: savedJob }, job) {
  // The oldest files name no temperature.
  if (!isDeepStrictEqual({ temperature: DEFAULT_TEMPERATURE, ...savedJob }, job)) {
    throw new Error(`it is for another job, ${JSON.stringify(savedJob)}, and was left as it is.`);
  }
  return { sweeps, energySum, random: Int32Array.from(random), spins: Int8Array.from(spins) };
}

export class IsingRun {
  #job;

  /** Resumes or starts `job`, which is `{ total, seed, temperature }`. `signals` ask for a save. */
  constructor(path, job, signals = []) {
    this.#job = job;
    const options = { job, everyMs: SAVE_EVERY_MS, signals };
    this.checkpoint = openCheckpoint(path, options, (old) => fromOldFile(old, job));
    const saved = this.checkpoint.load();
    this.resumed = saved !== undefined;
    this.state = saved ?? createState(job.seed, job.temperature);
  }

  get done() {
    return this.state.sweeps >= this.#job.total;
  }

  /** One sweep. Returns whether it has then saved. After a failed save, the next may succeed. */
  step() {
    sweep(this.state, this.#job.temperature);
    return this.checkpoint.due && this.save();
  }

  /** Returns whether it saved. */
  save() {
    return trySave(this.checkpoint, this.state);
  }
}
