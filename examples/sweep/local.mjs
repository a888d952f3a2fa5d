// The sweep on this machine: worker threads take the temperatures one after another.
import { addAbortListener, once } from 'node:events';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';

import { AtomicLoop } from 'sigaction';

import { openCheckpoint } from '../checkpoint.mjs';
import { fail } from '../command-line.mjs';
import { makeFolder, readPlan } from './plan.mjs';
import { writeReport } from './report.mjs';
import { SIGNALS } from './simulate.mjs';

const plan = readPlan(
  'local.mjs',
  `Simulates the Ising model at many temperatures, and writes a table and a plot to --out.
Ctrl-C saves every temperature that is under way, and the same command resumes them.`,
  { threads: availableParallelism() },
);
if (plan.threads === 0) fail('--threads must be at least 1, not 0.', 2);
makeFolder(plan);
openCheckpoint(join(plan.out, 'all')); // for its lock, or a second run would take temperatures from this one

/**
 * Returns the function that prints the threads' progress. The main thread also prints "Stopping",
 * in place of the loop's notice, so that no "starting" that is still on its way can follow it.
 */
function progressPrinter(loop) {
  addAbortListener(loop.abortSignal, () => {
    if (!loop.interruptedBy) return; // the loop has closed with its work done
    const hint =
      loop.interruptedBy.signal === 'SIGINT' ? ' Press Ctrl-C again to quit at once.' : '';
    console.log(`Stopping: the temperatures under way will be saved first.${hint}`);
  });
  return ({ line, isStart }) => {
    if (loop.run || !isStart) console.log(line);
  };
}

await AtomicLoop.main(
  async (loop) => {
    const print = progressPrinter(loop);
    const workerData = { tasks: plan.tasks, taken: new Int32Array(new SharedArrayBuffer(4)) };
    const exits = Array.from({ length: Math.min(plan.threads, plan.points) }, () => {
      const thread = new Worker(new URL('thread.mjs', import.meta.url), { workerData });
      return once(thread.on('message', print), 'exit');
    });
    const failed = (await Promise.all(exits)).some(([status]) => status !== 0);
    if (failed)
      process.exitCode = 1; // the thread has said why
    else if (loop.run) writeReport(plan);
    else console.log('To resume, run the same command again.');
  },
  { signals: SIGNALS, notice: '' },
);
