// A step that runs an `each` or an `over` of its own, which a stop cuts short.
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

test('a step that catches the abort is still not done', async () => {
  const inner = (...args) => INNER.each(...args).catch(Boolean);
  expect(await stopAt('b1', inner)).toEqual([false, 'a']);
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

test('a step is not done if one stop cuts an iteration of another loop inside it', async () => {
  const helper = (loop, items, work) =>
    AtomicLoop.with((own) => own.each(items, work), { signals: [], stopOn: loop.abortSignal });
  expect(await stopAt('b1', helper)).toEqual([false, 'a']);
  expect(await stopAt('b3', helper)).toEqual([true, 'a', 'b']);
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
    const hasSignals = name === 'the real loop';
    await start(job, { command, data: hasSignals }).ends(
      [[false, true], { nested: 0, beside: 1 }],
      hasSignals ? 'SIGTERM' : 0,
    );
  });
});

describe.each(BOTH_LOOPS)('on %s', (name, command) => {
  const hasSignals = name === 'the real loop';

  test.each([
    ['each', 'each'],
    ['each', 'over'],
    ['each', 'a queue'],
    ['over', 'each'],
    ['over', 'over'],
    ['over', 'a queue'],
  ])('sites by %s, and their pages by %s, lose no page in two stops', async (outer, inner) => {
    const job = async ({ require, say, turn, data }) => {
      const { outer, inner, hasSignals, todo: sites, stopAt } = data;
      const [todo, pages] = [new Set(sites), []];
      // Like p-queue, it starts a task in the async context of the one that has ended.
      const tasks = [];
      const runFirst = () => tasks[0]?.().finally(() => runFirst(tasks.shift()));
      const enqueue = (task) =>
        new Promise((...ends) => tasks.push(() => task().then(...ends)) === 1 && runFirst());
      const iterate = (loop, how, items, step, concurrency) =>
        ({
          each: () => loop.each(items, step, { concurrency }),
          'a queue': () => enqueue(() => loop.each(items, step)),
          async over() {
            for (const item of loop.over(items)) await step(item);
          },
        })[how]();
      await require('sigaction/optional').AtomicLoop.main(async (loop) => {
        const fetchPage = async (page) => {
          await turn();
          if (pages.push(page) !== stopAt) return;
          if (hasSignals) process.kill(process.pid, 'SIGTERM');
          else loop.stop();
        };
        const crawl = async (site) => {
          const all = Array.from({ length: 20 }, (_, page) => `${site}/${page}`);
          await iterate(loop, inner, all, fetchPage, 2);
          todo.delete(site);
        };
        try {
          await iterate(loop, outer, todo, crawl, 2);
          say('after');
        } finally {
          say({ todo, pages });
        }
      });
    };
    const fetched = new Set();
    let todo = [1, 2, 3, 4, 5, 6];
    for (const stopAt of [47, 27, 0]) {
      const child = start(job, { command, data: { outer, inner, hasSignals, todo, stopAt } });
      const { said, end } = await child.outcome();
      const leavesFor = outer === 'over' && stopAt > 0;
      expect([said[0] === 'after', end]).toEqual([
        !leavesFor,
        hasSignals && stopAt ? 'SIGTERM' : 0,
      ]);
      expect(child.output).toMatch(leavesFor ? /^sigaction: .*"finally".*loop\.each.*\n$/ : /^$/);
      ({ todo } = said.at(-1));
      for (const page of said.at(-1).pages) fetched.add(page);
    }
    expect([fetched.size, todo]).toEqual([120, []]);
  });

  test.each(['waits', 'is in an over'])(
    "an each in a server's handler ends quietly beside a step that %s",
    async (data) => {
      const job = async ({ require, say, once, turn, data }) => {
        const loop = new (require('sigaction/optional').AtomicLoop)();
        const server = require('node:http').createServer(async (_, response) => {
          const step = (item) => turn().then(() => loop.stop(say(item)));
          response.end(String(await loop.each(['handled', 'left'], step)));
        });
        await once(server.listen(0, '127.0.0.1'), 'listening');
        const ask = async () => {
          const address = { host: '127.0.0.1', port: server.address().port, agent: false };
          const [response] = await once(require('node:http').get(address), 'response');
          say(String(await once(response, 'data')));
        };
        const askInOver = async () => {
          for (const each of loop.over([ask])) await each();
        };
        say(await loop.each([1, 2], data === 'waits' ? ask : askInOver));
        server.close();
      };
      const child = start(job, { command, data });
      await child.ends(['handled', 'false', false]);
      expect(child.output).toBe('');
    },
  );

  test('a source that ends because of the stop is not complete', async () => {
    const job = async ({ require, say }) => {
      const SOURCES = [
        async function* (loop) {
          setImmediate(() => loop.stop());
          while (await loop.sleep(60_000)) yield 'page';
        },
        function* (loop) {
          loop.stop();
          while (loop.run) yield 'page';
        },
        (loop) => {
          setImmediate(() => loop.stop());
          const input = new (require('node:stream').PassThrough)();
          return require('node:readline').createInterface({ input, signal: loop.abortSignal });
        },
      ];
      const WAYS = [
        (loop, source) => loop.each(source(loop), say),
        (loop, source) =>
          loop.each([1], async () => {
            const items = loop.over(source(loop));
            if (Symbol.iterator in items) say(...items);
            else for await (const item of items) say(item);
            say('marked as done');
          }),
      ];
      const { AtomicLoop } = require('sigaction/optional');
      for (const source of SOURCES)
        for (const way of WAYS) say(await AtomicLoop.with((loop) => way(loop, source)));
    };
    await start(job, { command }).ends(Array(6).fill(false));
  });
});

test('an iteration is not inner once its each has settled, or its over has gone on', async () => {
  const results = await inLoop(async (loop) => {
    const stopped = new Promise((resolve) => loop.abortSignal.addEventListener('abort', resolve));
    const started = [];
    const startOne = () => void started.push(loop.each([1, 2], () => stopped));
    await loop.each([1], startOne);
    for (const item of loop.over([1, 2])) (item === 1 ? startOne : () => loop.stop())();
    startOne();
    return Promise.all(started);
  });
  expect(results).toEqual([false, false, false]);
});
