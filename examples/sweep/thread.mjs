// One worker thread of local.mjs.
import { workerData } from 'node:worker_threads';

import { AtomicLoop } from 'sigaction';

import { SIGNALS, simulate } from './simulate.mjs';

const { tasks, taken } = workerData;

AtomicLoop.with(
  (loop) => {
    for (let task; loop.run && (task = tasks[Atomics.add(taken, 0, 1)]);) simulate(task, loop);
  },
  // With inherit, a thread that was still starting when the signal came stops too.
  { signals: SIGNALS, inherit: true },
);
