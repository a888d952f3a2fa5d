// What the manual leaves to its reader: work that takes time, and writes down what it does.
import { setTimeout } from 'node:timers/promises';

import { Journal } from './journal.mjs';

/** The work is `steps` long, less those that the journal shows as done by earlier runs. */
export function standIn({ path, stepMs = 1000, steps = 1000 }) {
  const journal = new Journal(path);
  const files = Array.from({ length: steps - journal.count('end') }, (_, index) => `file${index}`);
  return {
    files,
    jobs: files,
    step() {
      journal.write('start');
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, stepMs);
      journal.write('end');
    },
    async run() {
      journal.write('start');
      await setTimeout(stepMs);
      journal.write('end');
    },
    /** Like kafkajs's: `run` returns at once, and `disconnect` waits for the message under way. */
    consumer: {
      async run({ eachMessage }) {
        this.consuming = (async () => {
          for (const value of files) if (!this.isLeaving) await eachMessage({ message: { value } });
        })();
      },
      async disconnect() {
        this.isLeaving = true;
        await this.consuming;
        journal.write('save');
      },
    },
    save: () => journal.write('save'),
    reload: () => journal.write('reload'),
  };
}
