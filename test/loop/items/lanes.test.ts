// Several lanes on one loop: a shared `over`, and `each`.
import { describe, expect, test } from 'vitest';

import { interrupt, start } from '../../support/child';
import { BOTH_LOOPS } from '../../support/entries';

describe('over is one iterator', () => {
  test.each([
    'an array',
    'promises',
    'a generator',
    'an async generator',
    'a stream',
    'both kinds',
  ])('three lanes that share it get each item of %s once', async (data) => {
    await start(
      async ({ AtomicLoop, require, say, turn, data }) => {
        const items = [1, 2, 3, 4];
        const source = {
          'an array': () => items,
          promises: () => items.map(async (item) => item),
          'a generator': function* () {
            yield* items;
          },
          'an async generator': async function* () {
            yield* items;
          },
          'a stream': () => require('node:stream').Readable.from(items),
          'both kinds': () => ({
            [Symbol.iterator]: () => ['from the wrong iterator'].values(),
            async *[Symbol.asyncIterator]() {
              yield* items;
            },
          }),
        }[data]();
        const queue = new AtomicLoop().over(source);
        const lane = async () => {
          for await (const item of queue) await turn(say(item));
        };
        await Promise.all([lane(), lane(), lane()]);
      },
      { data },
    ).ends([1, 2, 3, 4]);
  });

  test('next(), for await and for draw on the same items', async () => {
    await start(async ({ AtomicLoop, say }) => {
      const queue = new AtomicLoop().over([1, 2, 3, 4]);
      say(queue.next().value, (await queue[Symbol.asyncIterator]().next()).value, [...queue]);
      for await (const item of queue) say(item);
    }).ends([1, 2, [3, 4]]);
  });

  test('a lane that waits behind another pulls nothing after a stop', async () => {
    await start(async ({ AtomicLoop, say, turn }) => {
      const loop = new AtomicLoop();
      async function* items() {
        try {
          for (let item = 1; ; item++)
            yield await turn().then(() => {
              loop.stop();
              return item;
            });
        } finally {
          say('closed');
        }
      }
      const queue = loop.over(items());
      say(
        (await Promise.all([queue.next(), queue.next(), queue.next()])).map(({ value }) => value),
      );
    }).ends(['closed', [1, null, null]]);
  });

  test('a stop that the source itself notices ends the pull', async () => {
    await start(async ({ AtomicLoop, raise, say }) => {
      const loop = new AtomicLoop();
      async function* items() {
        yield await new Promise(() => {
          raise('TERM');
          return loop.run;
        });
      }
      say((await loop.over(items(), { onLate: say }).next()).done);
    }).ends([true], 'SIGTERM');
  });

  test('break in one lane ends the wait of the others', async () => {
    await start(async ({ AtomicLoop, require, say }) => {
      const emitter = new (require('node:events'))();
      const queue = new AtomicLoop().over(require('node:events').on(emitter, 'job'));
      const lane = async () => {
        for await (const [job] of queue) if (job === 'quit') break;
        say('ended');
      };
      setImmediate(() => emitter.emit('job', 'quit'));
      await Promise.all([lane(), lane(), lane()]);
    }).ends(Array(3).fill('ended'));
  });

  test('lanes over ready items let the event loop turn', async () => {
    await start(async ({ AtomicLoop, say }) => {
      const loop = new AtomicLoop({ onEnd: say });
      const queue = loop.over({ [Symbol.iterator]: () => ({ next: () => ({ value: 1 }) }) });
      setTimeout(() => loop.stop(), 1);
      const lane = async () => {
        for await (const item of queue) void item;
      };
      await Promise.all([lane(), lane(), lane()]);
    }).ends([true]);
  });

  test("it has what the runtime's own iterators inherit", async () => {
    await start(({ AtomicLoop, say }) => {
      const common = Object.getPrototypeOf(Object.getPrototypeOf([].values()));
      say(Object.prototype.isPrototypeOf.call(common, new AtomicLoop().over([])));
    }).ends([true]);
  });
});

describe('each', () => {
  describe.each(['sync', 'async'])('over a %s source', (kind) => {
    test.each([1, 3, 1e9])(
      'with %d lanes it does each item once, and reads none ahead',
      async (lanes) => {
        await start(
          async ({ AtomicLoop, say, turn, barrier, data }) => {
            const allBegun = barrier(Math.min(data.lanes, 8));
            let [pulled, finished, most, ahead] = [0, 0, 0, 0];
            function* items() {
              while (pulled < 8) {
                ahead = Math.max(ahead, ++pulled - finished);
                yield pulled;
              }
            }
            async function* asyncItems() {
              yield* items();
            }
            const seen = [];
            const step = async (item, index) => {
              most = Math.max(most, seen.push(item - index) - finished);
              await allBegun().then(turn);
              finished++;
            };
            const source = data.kind === 'sync' ? items() : asyncItems();
            say(await new AtomicLoop().each(source, step, { concurrency: data.lanes }));
            say(seen.join(''), finished, most, ahead);
          },
          { data: { kind, lanes } },
        ).ends([true, '11111111', 8, Math.min(lanes, 8), Math.min(lanes, 8)]);
      },
    );
  });

  test('under main, onEnd runs after the last of eight lanes, though some were cancelled', async () => {
    const child = await interrupt('SIGTERM', async ({ AtomicLoop, require, say, once, turn }) => {
      const finished = [];
      const body = async (loop) => {
        const step = async (item) => {
          if (item === 7) say('ready');
          const options = { signal: loop.cancelSignal };
          if (item % 2 === 0) await require('node:timers/promises').setTimeout(1e9, 0, options);
          if (!loop.cancelled) await once(loop.cancelSignal, 'abort');
          for (let left = item; left > 0; left--) await turn();
          finished.push(item);
        };
        say(await loop.each(Array(20).keys(), step, { concurrency: 8 }));
      };
      await AtomicLoop.main(body, { graceMs: 0, onEnd: () => say(finished) });
    });
    await child.ends([false, [1, 3, 5, 7]], 'SIGTERM');
    expect(child.output).toBe('');
  });

  test.each([
    [2, false],
    [3, true],
  ])('after a stop in step %i of 3 it gives %s', async (data, result) => {
    await start(
      async ({ AtomicLoop, raise, say, data }) => {
        say(await new AtomicLoop().each([1, 2, 3], (item) => item === data && raise('TERM')));
      },
      { data },
    ).ends([result], 'SIGTERM');
  });

  test('a last step that its own abort has ended is not done', async () => {
    await start(async ({ AtomicLoop, say }) => {
      const loop = new AtomicLoop();
      say(
        await loop.each([1], () => {
          loop.stop();
          loop.abortSignal.throwIfAborted();
        }),
      );
    }).ends([false]);
  });

  test.each([
    [[1], ['closed', 'finished 2', 'finished 3', 'step 1']],
    [
      [1, 3],
      ['closed', 'finished 2', ['step 1', 'step 3']],
    ],
  ])('when steps %j fail, the others finish and nothing more starts', async (data, said) => {
    const child = start(
      async ({ AtomicLoop, say, turn, barrier, data }) => {
        const allBegun = barrier(3);
        function* items() {
          try {
            for (let item = 1; ; item++) yield item;
          } finally {
            say('closed');
          }
        }
        const step = async (item) => {
          await allBegun();
          for (let left = item; left > 0; left--) await turn();
          if (data.includes(item)) throw new Error(`step ${item}`);
          say(`finished ${item}`);
        };
        await new AtomicLoop()
          .each(items(), step, { concurrency: 3 })
          .catch((error) => say(error.errors?.map(({ message }) => message) ?? error.message));
      },
      { data },
    );
    await child.ends(said);
    expect(child.output).toBe('');
  });

  test('when the source fails, the running step finishes first', async () => {
    await start(async ({ AtomicLoop, say, turn }) => {
      async function* items() {
        yield 1;
        throw new Error('source');
      }
      await new AtomicLoop()
        .each(items(), (item) => turn().then(() => say(item)), { concurrency: 4 })
        .catch((error) => say(error.message));
    }).ends([1, 'source']);
  });

  test.each([
    [true, ['failed', 'late 2'], /^$/],
    [false, ['failed'], /an item came after a step had failed/],
  ])('a failure does not wait for a silent source; with onLate: %s', async (data, said, output) => {
    const child = start(
      async ({ AtomicLoop, say, turn, data }) => {
        let answer;
        async function* items() {
          yield 1;
          yield await new Promise((resolve) => (answer = resolve));
        }
        const step = () => turn().then(() => Promise.reject(new Error('failed')));
        const onLate = data ? (item) => say(`late ${item}`) : undefined;
        await new AtomicLoop()
          .each(items(), step, { concurrency: 2, onLate })
          .catch((error) => say(error.message));
        answer(2);
      },
      { data },
    );
    await child.ends(said);
    expect(child.output).toMatch(output);
  });

  test('a signal ends its wait on a silent stream', async () => {
    const child = await interrupt('SIGTERM', async ({ AtomicLoop, require, say, stayAlive }) => {
      const stream = new (require('node:stream').Readable)({ objectMode: true, read() {} });
      const timer = stayAlive(stream.push('ready'));
      say(await new AtomicLoop().each(stream, (item) => say(item), { concurrency: 3 }));
      clearInterval(timer, say(stream.destroyed));
    });
    await child.ends([false, true], 'SIGTERM');
  });

  test.each(BOTH_LOOPS)('on %s, 16 lanes listen to both signals in silence', async (_, command) => {
    const job = async ({ require, say }) => {
      const { setTimeout: sleep } = require('node:timers/promises');
      const loop = new (require('sigaction/optional').AtomicLoop)();
      const step = () =>
        Promise.all([loop.abortSignal, loop.cancelSignal].map((signal) => sleep(5, 0, { signal })));
      say(await loop.each(Array(16), step, { concurrency: 16 }));
    };
    const child = start(job, { command });
    await child.ends([true]);
    expect(child.output).toBe('');
  });

  test('an async iterator that gives no object is an error', async () => {
    await start(async ({ AtomicLoop, say }) => {
      const items = { [Symbol.asyncIterator]: () => ({ next: async () => undefined }) };
      await new AtomicLoop().each(items, say).catch((error) => say(error.code));
    }).ends(['ERR_INVALID_ARG_TYPE']);
  });

  test('bad arguments throw, and start nothing', async () => {
    await start(({ AtomicLoop, say, codeOf }) => {
      const loop = new AtomicLoop();
      const items = { [Symbol.iterator]: () => say('opened') };
      for (const args of [
        [1, say],
        [items, 'step'],
        [items, function* () {}],
        [items, async function* () {}],
        [items, say, null],
        [items, say, { concurrency: '2' }],
        [items, say, { onLate: 1 }],
        [items, say, { concurrency: 0 }],
        [items, say, { concurrency: 1.5 }],
        [items, say, { lanes: 2 }],
      ]) {
        say(codeOf(() => loop.each(...args)));
      }
    }).ends([
      ...Array(7).fill('ERR_INVALID_ARG_TYPE'),
      ...Array(2).fill('ERR_OUT_OF_RANGE'),
      'ERR_INVALID_ARG_VALUE',
    ]);
  });
});
