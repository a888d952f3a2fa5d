// Saving and loading states, with a checkpoint and with the alternatives.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { deserialize, serialize } from 'node:v8';

import { Checkpoint } from 'sigaction';
import writeFileAtomic from 'write-file-atomic';

import { serve } from '../apart.mjs';
import { peakMegabytes, scratchFile, timeEach } from '../measure.mjs';

function doubles(count) {
  const array = new Float64Array(count);
  for (let index = 0; index < count; index++) array[index] = Math.random();
  return array;
}

const STATES = {
  '32 MB': () => doubles(4e6),
  '320 MB': () => doubles(4e7),
  map: () => new Map(Array.from({ length: 1e6 }, (_, id) => [id, Math.random()])),
  objects: () => Array.from({ length: 1e6 }, (_, id) => ({ id, score: Math.random(), done: true })),
  tiny: () => ({ steps: 1, sum: 0.5 }),
};

const hash = (bytes) => createHash('sha256').update(bytes).digest();
const writeAndSync = (path, bytes) => fs.writeFileSync(path, bytes, { flush: true });

let checkpoint;

/** How to save a state, and how to load it. */
const METHODS = {
  ours: [
    (path, state) => (checkpoint ??= new Checkpoint(path)).save(state),
    (path) => {
      const opened = new Checkpoint(path);
      opened.load();
      opened.close();
    },
  ],
  bytes: [
    (path, state) => {
      hash(state);
      writeAndSync(path, state);
    },
    (path) => hash(fs.readFileSync(path)),
  ],
  v8: [
    (path, state) => writeAndSync(path, serialize(state)),
    (path) => deserialize(fs.readFileSync(path)),
  ],
  json: [
    (path, state) =>
      writeFileAtomic.sync(
        path,
        JSON.stringify(ArrayBuffer.isView(state) ? Array.from(state) : state),
      ),
    (path) => JSON.parse(fs.readFileSync(path, 'utf8')),
  ],
};

// The name is "save" or "load", a method, a state, and "peak" for memory in place of time.
const [, , name, givenPath] = process.argv;
const [action, method, stateName, peak] = name.split(',');
const [save, load] = METHODS[method];
const path = givenPath ?? scratchFile();

let state;
if (action === 'load') {
  // Another process saves, so that this one's memory is the loading's alone.
  execFileSync(process.execPath, [
    fileURLToPath(import.meta.url),
    `prepare,${method},${stateName}`,
    path,
  ]);
} else if (action !== 'nothing') state = STATES[stateName]();

const ACTIONS = { save: () => save(path, state), load: () => load(path), nothing() {} };

function time() {
  globalThis.gc();
  return timeEach(1, ACTIONS[action]);
}

let firstPeak;
if (action === 'prepare') save(path, state);
else serve({ [name]: peak ? () => (firstPeak ??= time().then(peakMegabytes)) : time });
