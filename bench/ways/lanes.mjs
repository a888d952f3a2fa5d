import { createReadStream, writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';

import pMap from 'p-map';
import { AtomicLoop } from 'sigaction';

import { serve } from '../apart.mjs';
import { scratchFile, timeEach } from '../measure.mjs';

const COUNT = 200_000;
const array = Array.from({ length: COUNT }, (_, index) => index);
const step = async () => {};
const state = { last: 0 };
const onProgress = (item) => void (state.last = item);

function* numbers(count) {
  for (let number = 0; number < count; number++) yield number;
}

async function* asyncNumbers() {
  for (let number = 0; number < COUNT; number++) yield number;
}

// The sum keeps the JIT from leaving the items out.
function readAll(items) {
  let sum = 0;
  for (const item of items) sum ^= item;
  return sum;
}

async function awaitAll(items) {
  let sum = 0;
  for await (const item of items) sum ^= item;
  return sum;
}

const loop = new AtomicLoop();
const timed = (run) => () => timeEach(COUNT, run);

/** The live heap in the last step, in megabytes. */
const heapAfter = (count) => async () => {
  let size;
  const measureLast = async (number) => {
    if (number < count - 1) return;
    globalThis.gc();
    size = process.memoryUsage().heapUsed / 1e6;
  };
  await loop.each(numbers(count), measureLast, { concurrency: 8 });
  return size;
};

/** A `todo` set in which each step deletes its item and adds `links` more, until there were `count`. */
const crawl = (links, count) => () => {
  const todo = new Set([0]);
  let made = 1;
  const visit = async (item) => {
    await null;
    for (let left = links; left > 0 && made < count; left--) todo.add(made++);
    todo.delete(item);
  };
  return timeEach(count, () => loop.each(todo, visit, { concurrency: 8 }));
};

/** V8 turns a `for … of` that it has compiled for arrays alone into a counting loop. */
const afterReading = (items, run) => () => {
  for (let round = 0; round < 2000; round++) readAll(items);
  return run();
};

/** Times `read` on the lines of a file of 13 MB. */
function onLines(read) {
  let file;
  return () => {
    if (!file)
      writeFileSync(
        (file = scratchFile()),
        array.map((row) => `${row},${'x'.repeat(60)}\n`).join(''),
      );
    return timeEach(COUNT, () => read(createInterface({ input: createReadStream(file) })));
  };
}

const count = (line) => void (state.last += line.length);

async function countAll(lines) {
  for await (const line of lines) count(line);
}

async function stepAll(lines) {
  for await (const line of lines) await step(line);
}

serve({
  lines: onLines(countAll),
  linesOver: onLines((lines) => countAll(loop.over(lines))),
  linesEach: onLines((lines) => loop.each(lines, count)),
  linesAwaited: onLines(stepAll),
  linesEachAwaited: onLines((lines) => loop.each(lines, step)),
  for: afterReading(
    new Set([1, 2, 3]),
    timed(() => readAll(array)),
  ),
  counting: afterReading(
    [1, 2, 3],
    timed(() => readAll(array)),
  ),
  forOver: timed(() => readAll(loop.over(array))),
  array: timed(() => awaitAll(array)),
  arrayOver: timed(() => awaitAll(loop.over(array))),
  generator: timed(() => awaitAll(asyncNumbers())),
  generatorOver: timed(() => awaitAll(loop.over(asyncNumbers()))),
  pMap: timed(() => pMap(array, step, { concurrency: 8 })),
  each: timed(() => loop.each(array, step, { concurrency: 8 })),
  eachWithCursor: timed(() => loop.each(array, step, { concurrency: 8, onProgress })),
  eachInOneLane: timed(() => loop.each(array, step)),
  pMapInOneLane: timed(() => pMap(array, step, { concurrency: 1 })),
  pMapGenerator: timed(() => pMap(asyncNumbers(), step, { concurrency: 8 })),
  eachGenerator: timed(() => loop.each(asyncNumbers(), step, { concurrency: 8 })),
  chain: crawl(1, 1e5),
  longChain: crawl(1, 1e6),
  tree: crawl(2, 1e5),
  largeTree: crawl(2, 1e6),
  million: heapAfter(1e6),
  tenMillion: heapAfter(1e7),
});
