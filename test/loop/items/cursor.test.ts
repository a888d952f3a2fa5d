// `onProgress` of `loop.each`: the place to resume from.
import { createRequire } from 'node:module';
import { setImmediate as turn } from 'node:timers/promises';

import { expect, test } from 'vitest';

import { start } from '../../support/child';
import { seededRandom } from '../../support/host';

const { AtomicLoop } = createRequire(import.meta.url)('sigaction');

const upTo = (count: number) => Array.from({ length: count }, (_, index) => index);
const inLoop = (body, options = {}) => AtomicLoop.with(body, { signals: [], ...options });

test.each(['rejects', 'resolves'])('it stays before a cancelled step that %s', async (data) => {
  await start(
    async ({ AtomicLoop, raise, once, say, data }) => {
      const body = (loop) => {
        const step = async (row) => {
          if (row === 9) raise('TERM');
          if (row !== 2) return;
          await once(loop.cancelSignal, 'abort');
          if (data === 'rejects') throw loop.cancelSignal.reason;
        };
        const rows = [1, 2, 3, 4, 5, 6, 7, 8, 9];
        return loop.each(rows, step, { concurrency: 8, onProgress: (...place) => say(place) });
      };
      say(await AtomicLoop.main(body, { graceMs: 200 }));
    },
    { data },
  ).ends([[1, 0], false], 'SIGTERM');
});

test('an async one never overlaps itself, holds up no step, and ends before each does', async () => {
  const events = [];
  let release;
  const allStepsRan = new Promise((resolve) => (release = resolve));
  const onProgress = async (item) => {
    events.push(`begin ${item}`);
    await allStepsRan.then(() => turn());
    events.push(`end ${item}`);
  };
  const step = (item) => item === 9 && release();
  expect(await inLoop((loop) => loop.each(upTo(10), step, { onProgress }))).toBe(true);
  expect(events).toEqual(['begin 0', 'end 0', 'begin 9', 'end 9']);
});

test.each([
  ['throws', () => JSON.parse('{')],
  ['rejects', async () => JSON.parse('{')],
])('if it %s, each fails once its steps have ended', async (_, onProgress) => {
  let [started, ended] = [0, 0];
  const step = async () => {
    started++;
    await turn();
    ended++;
  };
  const result = inLoop((loop) => loop.each(upTo(100), step, { concurrency: 4, onProgress }));
  await expect(result).rejects.toThrow(SyntaxError);
  expect([ended, started < 100]).toEqual([started, true]);
});

test('it refuses what is not a function', () => {
  expect(() => inLoop((loop) => loop.each([], Boolean, { onProgress: 1 }))).toThrow(/onProgress/);
});

test('one slow step does not make memory grow', async () => {
  await start(
    async ({ AtomicLoop, say }) => {
      const heap = () => {
        globalThis.gc();
        return process.memoryUsage().heapUsed;
      };
      const sizes = [];
      let release;
      function* items() {
        for (let index = 0; index <= 300_000; index++) yield { index };
      }
      const step = ({ index }) => {
        if (index === 0) return new Promise((resolve) => (release = resolve));
        if (index % 100_000 === 0) sizes.push(heap());
        if (index === 300_000) release();
      };
      const onProgress = ({ index }) => index === 300_000 && say('all');
      await AtomicLoop.with((loop) => loop.each(items(), step, { concurrency: 4, onProgress }));
      say(sizes[2] - sizes[0] < 1e6); // five bytes for each item
    },
    { command: (file) => [process.execPath, '--expose-gc', file] },
  ).ends(['all', true]);
});

test('in random programs, it ends on the last item before the first that is not done', async () => {
  for (let seed = 1; seed <= 400; seed++) {
    const random = seededRandom(seed * 7919);
    const below = (limit: number) => Math.floor(random() * limit);
    const delay = async () => {
      for (let left = below(4); left > 0; left--) await (random() < 0.2 ? turn() : null);
    };
    const items = upTo(below(30));
    const source = [
      () => items,
      () => items.map((item) => (random() < 0.5 ? delay().then(() => item) : item)),
      async function* () {
        for (const item of items) yield delay().then(() => item);
      },
    ][below(3)]();
    const [done, reported, wrong] = [new Set(), [], []];
    const report = (item, index) => {
      const isRight = item === index && upTo(item + 1).every((each) => done.has(each));
      if (!isRight || item <= reported.at(-1)) wrong.push(item);
      reported.push(item);
    };
    const onProgress = random() < 0.5 ? report : (...place) => delay(report(...place));
    // A step is done by what is true when `each` hears of it, one microtask after it has resolved.
    const body = (loop) => {
      const work = async () => {
        await delay();
        if (random() < 0.03) loop.stop();
        if (random() < 0.03) throw new Error('failed');
        if (random() < 0.3) loop.abortSignal.throwIfAborted();
      };
      const step = (item) => {
        const result = work();
        result.then(() => loop.cancelled || done.add(item), Boolean);
        return result;
      };
      return loop.each(source, step, { concurrency: 1 + below(8), onProgress, onLate: Boolean });
    };
    const result = await inLoop(body, { graceMs: [undefined, 0][below(2)] }).catch(() => false);

    const firstUndone = upTo(31).find((item) => !done.has(item));
    expect([wrong, reported.at(-1) ?? -1], `seed ${seed}`).toEqual([[], firstUndone - 1]);
    if (result) expect(firstUndone).toBe(items.length);
  }
});
