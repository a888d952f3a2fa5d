// A job over short keys, with `checkpoint.each` and with a `todo` set. The name is a way and a count.
import fs from 'node:fs';

import { AtomicLoop, Checkpoint } from 'sigaction';

import { serve } from '../apart.mjs';
import { scratchFile, timeEach } from '../measure.mjs';

const name = process.argv[2];
const [way, count] = [name.split(',')[0], Number(name.split(',')[1])];
const path = scratchFile();
const concurrency = 4;
const run = async () => {};

function* keys(length) {
  for (let index = 0; index < length; index++) yield `file${index}`;
}

async function withEach(items, onDone = undefined) {
  const checkpoint = new Checkpoint(path);
  const state = checkpoint.load({}); // so that a resume checks its list
  const options = { concurrency, onDone: onDone && (() => onDone(checkpoint, state)) };
  await AtomicLoop.with((loop) => checkpoint.each(loop, items, run, options));
  checkpoint.close();
}

async function withTodo(files, onDone = undefined) {
  const checkpoint = new Checkpoint(path, { job: files });
  const state = checkpoint.load() ?? { todo: new Set(files) };
  async function step(file) {
    await run(file);
    state.todo.delete(file);
    if (checkpoint.due) checkpoint.save(state);
    onDone?.(checkpoint, state);
  }
  await AtomicLoop.with((loop) => loop.each(state.todo, step, { concurrency }));
  checkpoint.save(state);
  checkpoint.close();
}

/** The quickest of ten saves in mid-job, 1,000 items apart. A sync varies more than the rest costs. */
async function timeSaves(job) {
  const times = [];
  let done = 0;
  await job(files, (checkpoint, state) => {
    if (++done < count / 2 || done > count / 2 + 9000 || done % 1000 !== 0) return;
    const begun = performance.now();
    checkpoint.save(state);
    times.push((performance.now() - begun) * 1e6);
  });
  return Math.min(...times);
}

const files = way === 'generated' ? [] : [...keys(count)];

const WAYS = {
  each: () => timeEach(count, () => withEach(files)),
  todo: () => timeEach(count, () => withTodo(files)),
  eachSave: () => timeSaves(withEach),
  todoSave: () => timeSaves(withTodo),
  async resume() {
    await withEach(files.slice(0, 0.99 * count));
    return timeEach(count, () => withEach(files));
  },
};

function sample() {
  fs.rmSync(path, { force: true });
  globalThis.gc();
  return WAYS[way]();
}

if (way === 'generated') {
  let heap = 0;
  await withEach(keys(0.99 * count));
  await withEach(keys(count), () => (heap ||= process.memoryUsage().heapTotal));
  console.log(heap / 1e6);
} else serve({ [name]: sample });
