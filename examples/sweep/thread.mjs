// One worker thread of local.mjs.
import { parentPort, workerData } from 'node:worker_threads';

import { AtomicLoop } from 'sigaction';

import { SIGNALS, simulate } from './simulate.mjs';

const { tasks, taken } = workerData;

// A worker's console.log waits for its event loop, which this thread never lets turn. A message does not.
const report = (progress) => parentPort.postMessage(progress);

AtomicLoop.with(
  (loop) => {
    for (let task; loop.run && (task = tasks[Atomics.add(taken, 0, 1)]);)
      simulate(task, loop, report);
  },
  // With inherit, a thread that was still starting when the signal came stops too.
  { signals: SIGNALS, inherit: true },
);
