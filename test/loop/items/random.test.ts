// Random programs of nested, growing and side-by-side iterations, each with one stop.
import { expect, test } from 'vitest';

import { start } from '../../support/child';
import { BOTH_LOOPS } from '../../support/entries';
import { seededRandom } from '../../support/host';

const COUNT = process.env.STRESS ? 20_000 : 1500;

async function programs({ require, say, data: { count, seededRandom, hasSignals } }) {
  const { AtomicLoop } = require('sigaction/optional');
  const makeRandom = new Function(`return ${seededRandom}`)();
  const seen = { stopped: 0, thrown: 0, complete: 0 };

  async function runProgram(loop, random, fault) {
    const below = (limit) => Math.floor(random() * limit);
    const delay = async () => {
      for (let left = below(3); left > 0; left--)
        await (below(8) ? null : new Promise(setImmediate));
    };
    let [untilStop, running] = [1 + below(20), 0];
    const work = async () => {
      await delay();
      if (--untilStop !== 0) return;
      seen.stopped++;
      if (hasSignals) process.kill(process.pid, 'SIGTERM');
      else loop.stop();
      while (loop.run);
    };

    /** Runs one iteration, and counts in each tally the items that exist and are not done. */
    async function iterate(depth, tallies, mayUseOver) {
      const own = { left: 0 };
      const count = (change) => [own, ...tallies].forEach((tally) => (tally.left += change));
      const items = Array.from({ length: below(4) }, () => ({}));
      const kind = ['array', 'Set', 'generator', 'async generator'][below(4)];
      const how = mayUseOver ? ['each', 'for', 'for await'][below(3)] : 'each';
      const source = {
        array: () => items,
        Set: () => new Set(items),
        *generator() {
          yield* items;
        },
        async *'async generator'() {
          for (const item of items) if (await delay().then(() => loop.run)) yield item;
        },
      }[kind]();
      count(items.length);
      let mayAdd = source === items || kind === 'Set' ? 2 : 0;
      const step = async (item) => {
        if (!loop.run && kind !== 'async generator' && how === 'each') fault('a step began late');
        const inside = { left: 0 };
        const inner = Array.from({ length: depth < 2 ? below(3) : 0 }, () =>
          iterate(depth + 1, [inside, own, ...tallies], mayUseOver || how === 'each'),
        );
        running++;
        const [, ...ends] = await Promise.allSettled([work(), ...inner]);
        running--;
        const thrown = ends.find(({ reason }) => reason);
        if (thrown) throw thrown.reason;
        if (inside.left > 0) fault('a last line ran after a cut');
        if (mayAdd-- > 0 && below(3) === 0) count(1, (source.push ?? source.add).call(source, {}));
        source.delete?.(item);
        count(-1);
      };
      if (how === 'each') {
        const result = await loop.each(source, step, { concurrency: 1 + below(3) });
        if (result ? own.left > 0 : loop.run) fault(`each gave ${result}`);
      } else if (how === 'for' && kind !== 'async generator') {
        for (const item of loop.over(source)) await step(item);
      } else {
        for await (const item of loop.over(source)) await step(item);
      }
      if (own.left > 0 && loop.run) fault('an item was missed');
      if (own.left === 0) seen.complete++;
    }

    if (below(2) === 0) {
      // Neighbours begin at any time, and none may throw.
      const neighbour = () => delay().then(() => iterate(0, [], false));
      await Promise.all(Array.from({ length: 1 + below(3) }, neighbour)).catch(fault);
    } else {
      await iterate(0, [], true).catch((error) => {
        if (error === loop.abortSignal.reason) seen.thrown++;
        else fault(error);
      });
    }
    if (running > 0) fault('a step was left running');
  }

  for (let seed = 1; seed <= count; seed++) {
    const fault = (what) => say(`seed ${seed}: ${what}`);
    const body = (loop) => runProgram(loop, makeRandom(seed * 7919), fault);
    await AtomicLoop.with(body, { exitBySignal: false });
  }
  say(seen);
}

test.each(BOTH_LOOPS)('on %s, no cut passes for a finished step', async (name, command) => {
  const data = {
    count: COUNT,
    seededRandom: `${seededRandom}`,
    hasSignals: name === 'the real loop',
  };
  const { said, end } = await start(programs, { command, data }).outcome();
  const seen = said.pop();
  expect([said.slice(0, 5), end]).toEqual([[], 0]);
  for (const count of Object.values(seen)) expect(count).toBeGreaterThan(COUNT / 20);
});
