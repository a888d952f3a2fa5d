// What the manual leaves to its reader: work that takes time, and writes down what it does.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';

import { Checkpoint } from 'sigaction';

import { Journal } from './journal.mjs';

/** Has each real save write "save" in the journal, unless `due` has asked for it. */
function watchSaves(journal) {
  const { save, due } = Object.getOwnPropertyDescriptors(Checkpoint.prototype);
  let wasDue = false;
  Object.defineProperty(Checkpoint.prototype, 'due', {
    get() {
      return (wasDue = due.get.call(this));
    },
  });
  Checkpoint.prototype.save = function (state) {
    save.value.call(this, state);
    if (!wasDue) journal.write('save');
    wasDue = false;
  };
}

/** There are `steps` files. With `inChild`, a synchronous step spends its time in a child. */
export function standIn({ path, stepMs = 1000, steps = 1000, inChild = false }) {
  const journal = new Journal(path);
  const files = Array.from({ length: steps }, (_, index) => `file${index}`);
  watchSaves(journal);
  return {
    files,
    jobs: files,
    step(state) {
      journal.write('start');
      if (inChild) execFileSync('sleep', [String(stepMs / 1000)]);
      else Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, stepMs);
      state.steps++;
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
    reload() {
      journal.write('reload');
      if (existsSync('bad-settings')) throw new Error('bad settings');
    },
  };
}
