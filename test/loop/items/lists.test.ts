// `each` over an array, a Set or a Map that its steps change.
import { createRequire } from 'node:module';
import { setImmediate as turn } from 'node:timers/promises';
import { runInNewContext } from 'node:vm';

import { describe, expect, test } from 'vitest';

import { barrier } from '../../support/barrier.cjs';
import { start } from '../../support/child';
import { BOTH_LOOPS } from '../../support/entries';
import { seededRandom } from '../../support/host';

const { AtomicLoop } = createRequire(import.meta.url)('sigaction');

const inLoop = (body, options = {}) => AtomicLoop.with(body, { signals: [], ...options });

/** Crawls a tree of 1,000 pages in each kind of list. */
const crawl = async ({ require, say, turn, data: options }) => {
  const loop = new (require('sigaction/optional').AtomicLoop)();
  const [array, set, todo, map] = [[0], new Set([0]), new Set([0]), new Map([[0, 'page']])];
  for (const [list, add] of [
    [array, (page) => array.push(page)],
    [set, (page) => set.add(page)],
    [todo, (page) => todo.add(page)],
    [map, (page) => map.set(page, 'page')],
  ]) {
    const visited = [];
    const step = async (item) => {
      const page = list === map ? item[0] : item;
      await turn();
      for (const link of [2 * page + 1, 2 * page + 2]) if (link < 1000) add(link);
      if (list === todo) todo.delete(page);
      visited.push(page);
    };
    say([await loop.each(list, step, options), visited.length, new Set(visited).size]);
  }
};

describe.each(BOTH_LOOPS)('%s', (_, command) => {
  test.each([
    [{ concurrency: 4 }, [true, 1000, 1000]],
    [{ concurrency: 1 }, [true, 1000, 1000]],
    [{ concurrency: 16, growing: true }, [true, 1000, 1000]],
    [{ concurrency: 1, growing: false }, [true, 1, 1]],
  ])('a crawl with %j gives %j', async (data, result) => {
    const child = start(crawl, { command, data });
    await child.ends(Array(4).fill(result));
    expect(child.output).toBe('');
  });
});

test('growing: false runs what was there at the call, and has not been deleted', async () => {
  const [pages, seen] = [new Map(Object.entries({ a: 1, b: 2, c: 3 })), []];
  const step = (entry) => {
    seen.push(entry);
    pages.set('c', 4).delete('b');
  };
  const body = (loop) => {
    const result = loop.each(pages, step, { growing: false });
    pages.set('d', 5);
    return result;
  };
  expect([await inLoop(body), ...seen]).toEqual([true, ['a', 1], ['c', 4]]);
});

describe.each([1, 3, 20])('an array in %i lanes', (concurrency) => {
  const run = (change, options = {}) => {
    const array = Array.from({ length: 10 }, (_, index) => index);
    const body = (loop) => {
      const step = (item, index) => turn().then(() => change(array, item, index, loop));
      return loop.each(array, step, { concurrency, ...options });
    };
    return inLoop(body).catch((error) => `${error.code}: ${error.message}`);
  };
  const splice = (array, item) => array.splice(array.indexOf(item), 1);

  test('is refused if steps splice their items out', async () => {
    const refusal = /^ERR_INVALID_STATE: .*shorter.*use a Set/;
    expect(await run(splice)).toMatch(refusal);
    expect(await run(splice, { growing: false })).toMatch(refusal);
    expect(await run((array, item, _, loop) => loop.stop(splice(array, item)))).toMatch(refusal);
  });

  if (concurrency < 10)
    test('is refused if it shifts and is no shorter', async () => {
      const rotate = (array, item) => item === 1 && array.push(array.shift());
      const prepend = (array, item) => item === 1 && array.unshift(-1);
      for (const change of [rotate, prepend])
        expect(await run(change)).toMatch(/^ERR_INVALID_STATE: .*shifted.*use a Set/);
    });

  test('is refused if it shifts after its last item has started', async () => {
    const prepend = (array, item) => item === 9 && array.length === 10 && array.unshift(-1);
    expect(await run(prepend)).toMatch(/^ERR_INVALID_STATE: .*shifted.*use a Set/);
  });

  test('may have its last item replaced by its step, and added again', async () => {
    const retry = (array, item, index) => index === 9 && array.splice(9, 1, 'failed', item);
    expect(await run(retry)).toBe(true);
  });

  test('may have each item replaced by its step', async () => {
    expect(await run((array, item, index) => (array[index] = item + 1))).toBe(true);
  });
});

describe.each([false, true])('with growing: %s', (growing) => {
  test.each([
    [2, false, [3, 4]],
    [4, true, []],
  ])(
    'SIGTERM in step %i of a Set of 4 whose steps delete their item gives %s',
    async (at, ...said) => {
      const child = start(
        async ({ AtomicLoop, raise, say, data: { at, growing } }) => {
          const todo = new Set([1, 2, 3, 4]);
          const step = (item) => {
            if (item === at) raise('TERM');
            todo.delete(item);
          };
          say(await new AtomicLoop().each(todo, step, { growing }), todo);
        },
        { data: { at, growing } },
      );
      await child.ends(said, 'SIGTERM');
      expect(child.output).toBe('');
    },
  );

  test('a last step that adds an item after a stop leaves it, if the list is growing', async () => {
    const todo = new Set([1]);
    const body = (loop) => {
      const step = () => {
        loop.stop();
        todo.delete(1);
        todo.add(2);
      };
      return loop.each(todo, step, { growing });
    };
    expect(await inLoop(body)).toBe(!growing);
  });

  test('a stopped loop gives true for an empty list only', async () => {
    const body = (loop) => {
      loop.stop();
      const lists = [[], new Set(), [1], new Map([[1, 1]])];
      return Promise.all(lists.map((list) => loop.each(list, Boolean, { growing })));
    };
    expect(await inLoop(body)).toEqual([true, true, false, false]);
  });
});

test('a last step that resolves after its cancellation is not done', async () => {
  const body = (loop) => loop.each([1], () => loop.stop());
  expect([await inLoop(body, { graceMs: 0 }), await inLoop(body)]).toEqual([false, true]);
});

test('a last item that is a promise, and that a stop has given up, is left', async () => {
  const body = (loop) => {
    setImmediate(() => loop.stop());
    return loop.each([new Promise(Boolean)], Boolean, { onLate: Boolean });
  };
  expect(await inLoop(body)).toBe(false);
});

describe('growing', () => {
  test('starts an item when the step that added it ends, while a slow one still runs', async () => {
    const todo = new Set(['slow', 0]);
    let release;
    const step = async (item) => {
      if (item === 'slow') return new Promise((resolve) => (release = resolve));
      // So many steps last longer than the 10 ms after which the event loop gets a turn.
      if (item % 100 === 0) await turn();
      todo.delete(item);
      if (item < 50_000) todo.add(item + 1);
      else release();
    };
    const options = { concurrency: 4 };
    expect(await inLoop((loop) => loop.each(todo, step, options))).toBe(true);
  });

  test('misses no step that ends just as the list is found empty', async () => {
    let onRead, release;
    const todo = new (class extends Set {
      get size() {
        onRead?.();
        return super.size;
      }
    })(['slow', 'adds']);
    const STEPS = {
      slow: () => new Promise((resolve) => (release = resolve)),
      adds() {
        // After 10 ms the list is read on the next turn, and the answer takes a few microtasks.
        for (const until = Date.now() + 15; Date.now() < until;);
        return new Promise((resolve) => (onRead = resolve)).then(() => todo.add('added'));
      },
      added: () => release(),
    };
    const options = { concurrency: 4 };
    expect(await inLoop((loop) => loop.each(todo, (item) => STEPS[item](), options))).toBe(true);
  });

  test('runs an item that is put back again, and none that is deleted before its turn', async () => {
    const [todo, seen] = [new Set(['a', 'b', 'c']), []];
    const step = async (item, index) => {
      seen.push(item + index);
      await turn();
      todo.delete('c');
      todo.delete(item);
      if (item === 'a' && index < 3) todo.add(item);
    };
    const options = { concurrency: 2 };
    expect(await inLoop((loop) => loop.each(todo, step, options))).toBe(true);
    expect(seen).toEqual(['a0', 'b1', 'a2', 'a3']);
  });

  test('takes a Set of another realm, and calls no method of a subclass', async () => {
    const calls = [];
    const source = `new (class extends Set {
      add(item) { calls.push(item); return super.add(item) }
      delete(item) { calls.push(item); return super.delete(item) }
    })([1])`;
    const todo = runInNewContext(source, { calls });
    const step = (item) => turn().then(() => item < 3 && todo.add(item + 1));
    await inLoop((loop) => loop.each(todo, step, { concurrency: 4 }));
    expect([calls, [...todo]]).toEqual(Array(2).fill([1, 2, 3]));
  });

  test('a failure starts nothing more, and gives onLate nothing that is no item', async () => {
    const [todo, seen, allBegun] = [[1, 2], [], barrier(2)];
    const step = async (item) => {
      await allBegun();
      for (let left = item; left > 0; left--) await turn();
      if (item === 1) throw new Error('dead link');
      seen.push(item);
      todo.push(3);
    };
    const options = { concurrency: 4, onLate: (item) => seen.push(item) };
    await expect(inLoop((loop) => loop.each(todo, step, options))).rejects.toThrow('dead link');
    expect(seen).toEqual([2]);
  });

  test.each([
    [new Set([1]).values(), true, /"items" must be an array, a Set or a Map.*Set Iterator/],
    [[1], 'yes', /"growing" must be a boolean.*'yes'/],
  ])('refuses %o with %j', (items, growing, message) => {
    expect(() => inLoop((loop) => loop.each(items, Boolean, { growing }))).toThrow(message);
  });

  test('in random programs, it is true exactly when no item is left', async () => {
    for (let seed = 1; seed <= 300; seed++) {
      const random = seededRandom(seed * 7919);
      const below = (limit: number) => Math.floor(random() * limit);
      const [todo, done] = [new Set([0]), []];
      let [made, wasStopped] = [1, false];
      const body = (loop) => {
        const step = async (item) => {
          for (let left = below(4); left > 0; left--) await (random() < 0.2 ? turn() : null);
          if ((wasStopped ||= random() < 0.02)) loop.stop();
          for (let left = below(4); left > 0 && made < 40; left--) todo.add(made++);
          if (random() < 0.7) todo.delete(item);
          done.push(item);
        };
        return loop.each(todo, step, { concurrency: 1 + below(8) });
      };
      const result = await inLoop(body);
      expect([result, new Set(done).size], `seed ${seed}`).toEqual([
        done.length === made,
        done.length,
      ]);
      expect(result || wasStopped, `seed ${seed}`).toBe(true);
    }
  });
});
