// A step of `each` that runs an `each` or an `over` of its own, which a stop cuts short.
import { createRequire } from 'node:module';
import { setImmediate as turn } from 'node:timers/promises';

import { describe, expect, test } from 'vitest';

import { start } from '../../support/child';
import { BOTH_LOOPS } from '../../support/entries';

const { AtomicLoop } = createRequire(import.meta.url)('sigaction');

const inLoop = (body) => AtomicLoop.with(body, { signals: [] });

/** The ways for a step to call `work` for each of its `items`. */
const INNER = {
  each: (loop, items, work) => loop.each(items, work),
  'each with a cursor': (loop, items, work) => loop.each(items, work, { onProgress: Boolean }),
  'each in an each': (loop, items, work) => loop.each([items], (all) => loop.each(all, work)),
  for(loop, items, work) {
    for (const item of loop.over(items)) work(item);
  },
  async 'for await'(loop, items, work) {
    for await (const item of loop.over(items)) await work(item);
  },
};

/** Two steps of three inner items each. Returns the result, and the places that `onProgress` got. */
function stopAt(last: string, inner, hasCursor = true) {
  return inLoop(async (loop) => {
    const places = [];
    const work = (item) => item === last && loop.stop();
    const step = async (name) => {
      await turn();
      await inner(loop, [`${name}1`, `${name}2`, `${name}3`], work);
    };
    const onProgress = hasCursor ? (name) => places.push(name) : undefined;
    return [await loop.each(['a', 'b'], step, { onProgress }), ...places];
  });
}

describe.each(Object.entries(INNER))('with an inner %s', (_, inner) => {
  test('a step with inner items left is not done', async () => {
    expect(await stopAt('b1', inner)).toEqual([false, 'a']);
    expect(await stopAt('b1', inner, false)).toEqual([false]);
  });

  test('a stop in the last inner item leaves the step done', async () => {
    expect(await stopAt('a3', inner)).toEqual([false, 'a']);
    expect(await stopAt('b3', inner)).toEqual([true, 'a', 'b']);
    expect(await stopAt('b3', inner, false)).toEqual([true]);
  });
});

test('an inner over of an async source is cut too, also in a pull that waits', async () => {
  async function* from(items) {
    yield* items;
  }
  const inner = (loop, items, work) => INNER['for await'](loop, from(items), work);
  expect(await stopAt('b1', inner)).toEqual([false, 'a']);

  const waits = async (loop) => {
    setImmediate(() => loop.stop());
    for await (const item of loop.over([new Promise(Boolean)], { onLate: Boolean })) void item;
  };
  expect(await stopAt('', waits)).toEqual([false]);
});

test.each([undefined, Boolean])(
  'a source whose own over is cut has not ended (onProgress: %s)',
  async (onProgress) => {
    const result = await inLoop((loop) => {
      async function* even() {
        for await (const number of loop.over([0, 1, 2, 3])) {
          if (number % 2 === 0) yield number;
          else loop.stop();
        }
      }
      return loop.each(even(), Boolean, { onProgress });
    });
    expect(result).toBe(false);
  },
);

test('a break, and the stop of another loop, leave the step done', async () => {
  const breaks = async (loop, items, work) => {
    for await (const item of loop.over(items)) if (work(item) !== true) break;
  };
  expect(await stopAt('b1', breaks)).toEqual([true, 'a', 'b']);
  const another = (_, items) => inLoop((other) => other.each(items, () => other.stop()));
  expect(await stopAt('', another)).toEqual([true, 'a', 'b']);
});

describe.each(BOTH_LOOPS)('%s', (name, command) => {
  test('a cut moves the cursor of no other step, and of no other each', async () => {
    const job = async ({ require, say, once, turn, data: hasSignals }) => {
      const loop = new (require('sigaction/optional').AtomicLoop)();
      const stopped = once(loop.abortSignal, 'abort').then(turn);
      const stop = () => (hasSignals ? process.kill(process.pid, 'SIGTERM') : loop.stop());
      const work = async (item) => {
        if (item === 'stops') await turn().then(stop);
        await stopped;
        if (item === 'slow') await turn();
      };
      const cursors = {};
      const run = (key, items, step) =>
        loop.each(items, step, { concurrency: 2, onProgress: (_, at) => (cursors[key] = at) });
      const results = await Promise.all([
        run('nested', [['slow'], ['stops', 'left']], (items) => loop.each(items, work)),
        run('beside', ['slow', 'slow'], work),
      ]);
      say(results, cursors);
    };
    await start(job, { command, data: name === 'the real loop' }).ends([
      [false, true],
      { nested: 0, beside: 1 },
    ]);
  });
});
