import { describe, expect, test } from 'vitest';

import { interrupt, PLACES, start } from '../support/child';

describe.each(PLACES)('in %s', (place) => {
  test.each(['SIGINT', 'SIGTERM'])(
    '%s lets the step finish, and starts no other',
    async (signal) => {
      const child = await interrupt(
        signal,
        ({ AtomicLoop, say, until }) => {
          const body = (loop) => {
            while (loop.run) {
              say('ready');
              until(() => loop.interruptedBy);
              say('finished');
            }
            return loop.interruptedBy.signal;
          };
          say(AtomicLoop.with(body, { onSignal: (name) => say(`onSignal ${name}`), onEnd: say }));
        },
        { place },
      );
      await child.ends(['finished', `onSignal ${signal}`, true, signal], signal);
    },
  );

  test('an optimized loop with an empty body sees the signal', async () => {
    const child = await interrupt(
      'SIGINT',
      ({ AtomicLoop, say }) => {
        const spin = (loop, steps) => {
          while (loop.run && steps-- > 0);
        };
        AtomicLoop.with((loop) => {
          for (let round = 0; round < 100; round++) spin(loop, 200_000);
          say('ready');
          spin(loop, Infinity);
        });
        say('after');
      },
      { place },
    );
    await child.ends(['after'], 'SIGINT');
  });

  test('a signal in the last step still counts', async () => {
    await start(
      ({ AtomicLoop, kill, say, until }) => {
        const loop = new AtomicLoop((signal) => say(signal), say);
        kill(process.pid, 'TERM');
        until(() => loop.interruptedBy);
        say('closing');
        loop.close();
      },
      { place },
    ).ends(['closing', 'SIGTERM', true], 'SIGTERM');
  });

  test.each([false, true])(
    'a signal during onEnd(false) acts after closing (async: %s)',
    async (data) => {
      await start(
        async ({ AtomicLoop, raise, say, data, turn }) => {
          const finish = (wasInterrupted) => {
            raise('TERM');
            say(wasInterrupted);
          };
          const onEnd = data ? (flag) => turn().then(() => finish(flag)) : finish;
          await new AtomicLoop({ onEnd, onSignal: () => say('onSignal') }).close();
          say('survived');
        },
        { place, data },
      ).ends([false], 'SIGTERM');
    },
  );

  test('a loop that is open when its thread exits is closed then', async () => {
    await start(
      ({ AtomicLoop, say }) => {
        new AtomicLoop(undefined, (flag) => say(['outer', flag]));
        new AtomicLoop(undefined, (flag) => say(['inner', flag])).stop();
      },
      { place },
    ).ends([
      ['inner', true],
      ['outer', false],
    ]);
  });

  test.each(['during', 'just before'])(
    'both sleeps end at once for a signal %s them',
    async (data) => {
      const child = start(
        async ({ AtomicLoop, say, data, until }) => {
          for (const sleep of ['sleep', 'sleepSync']) {
            await AtomicLoop.with(async (loop) => {
              say(await loop[sleep](1));
              if (data !== 'during') until(() => loop.interruptedBy);
              say(await loop[sleep](2 ** 40));
            });
          }
        },
        { place, data },
      );
      for (let round = 0; round < 2; round++) {
        await child.says(true);
        child.kill('SIGTERM');
        await child.says(false);
      }
      await child.ends([], 'SIGTERM');
    },
  );
});

test('with no options, no number of signals cuts a step or onEnd', async () => {
  await start(({ AtomicLoop, kill, say }) => {
    let events = 0;
    const flood = () => {
      for (let round = 0; round < 3000; round++) kill(process.pid, round % 2 ? 'INT' : 'TERM');
    };
    AtomicLoop.with(flood, { onSignal: (_, event) => (events += event.count), onEnd: flood });
    say(events);
  }).ends([6000], 'SIGTERM');
});

test('all eight flags turn false on a signal, a stop or a close', async () => {
  await start(({ AtomicLoop, kill, say }) => {
    const names = [
      'run',
      'loop',
      'move',
      'cont',
      'keep',
      'keepGoing',
      'keep_going',
      'uninterrupted',
    ];
    for (const end of [
      () => kill(process.pid, 'INT'),
      (loop) => loop.stop(),
      (loop) => loop.close(),
    ]) {
      const loop = new AtomicLoop({ onEnd: say });
      const before = names.every((name) => loop[name] === true);
      end(loop);
      const after = names.every((name) => loop[name] === false);
      loop[Symbol.dispose]();
      say([before, after, loop.interruptedBy?.signal]);
    }
  }).ends(
    [true, [true, true, 'SIGINT'], true, [true, true, null], false, [true, true, null]],
    'SIGINT',
  );
});

test('a loop takes only the signals that it names', async () => {
  await start(({ AtomicLoop, raise, say }) => {
    const loop = new AtomicLoop({ signals: 'hup' });
    raise('HUP');
    say(loop.run);
    raise('INT');
  }).ends([false], 'SIGINT');
});

test('loops closed out of order protect until the last one closes', async () => {
  await start(({ AtomicLoop, raise, say }) => {
    const [first, second, third] = [new AtomicLoop(), new AtomicLoop(), new AtomicLoop()];
    first.close();
    raise('INT');
    say(first.interruptedBy, second.run, third.run);
    third.close();
    raise('INT');
    const later = new AtomicLoop();
    second.close();
    say(later.run);
    later.close();
    raise('INT');
    say('survived');
  }).ends([null, false, false, true], 'SIGINT');
});

test('a blocked signal reaches the loop on unblocking', async () => {
  await start(({ AtomicLoop, critical, raise, say }) => {
    const loop = new AtomicLoop(() => say('onSignal'));
    critical(() => {
      raise('INT');
      say(loop.run);
    });
    say(loop.run);
  }).ends([true, 'onSignal', false], 'SIGINT');
});

test('what onSignal throws is thrown by close, once, after onEnd', async () => {
  await start(({ AtomicLoop, raise, say, codeOf }) => {
    const onSignal = () => {
      throw new Error('from onSignal');
    };
    const loop = new AtomicLoop(onSignal, say);
    raise('INT');
    say(loop.run);
    say(codeOf(() => loop.close()));
    say(codeOf(() => loop.close()));
  }).ends([false, true, 'from onSignal', 'no error'], 1);
});

test('with closes after a throw, and loses no error if onEnd throws too', async () => {
  await start(async ({ AtomicLoop, raise, say, codeOf }) => {
    const fail = (message) => () => {
      throw new Error(message);
    };
    say(codeOf(() => AtomicLoop.with(fail('sync'), { onEnd: say })));
    await AtomicLoop.with(async () => fail('async')(), { onEnd: say }).catch((error) =>
      say(error.message),
    );
    await AtomicLoop.with(async () => fail('body')(), { onEnd: fail('onEnd') }).catch((error) =>
      say(error.errors.map(({ message }) => message)),
    );
    raise('INT');
  }).ends([false, 'sync', false, 'async', ['body', 'onEnd']], 'SIGINT');
});

test('an async onEnd is awaited by with, close and asyncDispose', async () => {
  await start(async ({ AtomicLoop, say, turn }) => {
    const onEnd = () => turn().then(() => say('onEnd'));
    say(await AtomicLoop.with(async () => 'result', { onEnd }));
    const loop = new AtomicLoop({ onEnd });
    say(loop.close() === loop.close());
    await loop[Symbol.asyncDispose]();
    say(new AtomicLoop().close());
  }).ends(['onEnd', 'result', true, 'onEnd', null]);
});

test('process.exit closes a loop from new, and keeps its status', async () => {
  await start(({ AtomicLoop, say }) => {
    new AtomicLoop({ onEnd: say });
    process.exit(3);
  }).ends([false], 3);
});

describe('onEnd still runs, once, when', () => {
  test.each([
    ['another callback would exit', 'watchSignals("INT", undefined, { exitCode: 3 })', 3],
    [
      'onSignal exits at a flag',
      'options.onSignal = () => process.exit(3); options.signals = "INT"',
      3,
    ],
    ['onSignal exits while closing', 'options.onSignal = () => process.exit(3)', 3],
  ])('%s', async (_, data, status) => {
    await start(
      ({ AtomicLoop, watchSignals, kill, say, data }) => {
        const options = { onEnd: say };
        new Function('watchSignals', 'options', data)(watchSignals, options);
        const loop = new AtomicLoop(options);
        kill(process.pid, 'INT');
        kill(process.pid, 'INT');
        if (options.signals) void loop.run;
        loop.close();
      },
      { data },
    ).ends([true], status);
  });

  test('an abort listener closes the loop, and onSignal comes first', async () => {
    await start(({ AtomicLoop, raise, say }) => {
      const loop = new AtomicLoop((signal) => say(signal), say);
      loop.abortSignal.onabort = () => loop.close();
      raise('INT');
    }).ends(['SIGINT', true], 'SIGINT');
  });

  test('it is async and the loop is open at exit, and listeners still hear', async () => {
    await start(({ AtomicLoop, raise, say }) => {
      process.on('SIGINT', () => say('listener'));
      new AtomicLoop(null, (flag) => new Promise(() => say(flag)));
      raise('INT');
    }).ends([true, 'listener'], 'SIGINT');
  });
});

test('a rejection from onSignal cuts no step, and is thrown by close', async () => {
  await start(async ({ AtomicLoop, raise, say, turn }) => {
    const onSignal = () => Promise.reject(new Error('rejected'));
    const step = () => turn(raise('INT')).then(() => say('finished'));
    await AtomicLoop.with(step, { onSignal }).catch((error) => say(error.message));
  }).ends(['finished', 'rejected'], 1);
});

test('opening and closing loops with no turn piles up no handles', async () => {
  await start(async ({ AtomicLoop, say, require, turn }) => {
    let handles = 0;
    const init = (_, type) => type === 'SIGNALWRAP' && handles++;
    require('node:async_hooks').createHook({ init }).enable();
    for (let round = 0; round < 5000; round++) new AtomicLoop(null).close();
    await turn();
    const loop = new AtomicLoop();
    say(handles, process.listenerCount('SIGINT'));
    loop.close();
    say(process.listenerCount('SIGINT'));
    process.on('SIGINT', Boolean);
    say(handles);
  }).ends([0, 1, 0, 1]);
});

test('stopOn stops the loop, also if it has aborted already, and is let go on closing', async () => {
  await start(({ AtomicLoop, say, require }) => {
    const controller = new AbortController();
    const options = { stopOn: controller.signal, onEnd: say };
    AtomicLoop.with((loop) => {
      say(loop.run);
      controller.abort();
      say(loop.run);
    }, options);
    AtomicLoop.with((loop) => say(loop.run, loop.interruptedBy), options);
    say(require('node:events').getEventListeners(controller.signal, 'abort').length);
  }).ends([true, false, true, false, null, true, 0]);
});

test('abortSignal aborts at the first dispatch after a signal, and on stop and close', async () => {
  await start(({ AtomicLoop, kill, say }) => {
    const loop = new AtomicLoop();
    const { abortSignal } = loop;
    kill(process.pid, 'INT');
    say(abortSignal.aborted, loop.run, abortSignal.aborted);
    for (const end of ['stop', 'close']) {
      const other = new AtomicLoop();
      other[end]();
      say(other.abortSignal.reason.name);
    }
  }).ends([false, false, true, 'AbortError', 'AbortError'], 'SIGINT');
});

describe('over', () => {
  test.each(['sync', 'async', 'sync in for await'])(
    'takes no item that it drops: %s',
    async (data) => {
      await start(
        async ({ AtomicLoop, kill, say, data }) => {
          function* items() {
            try {
              for (let item = 1; ; item++) yield (say(`pulled ${item}`), item);
            } finally {
              say('closed');
            }
          }
          async function* asyncItems() {
            yield* items();
          }
          const loop = new AtomicLoop();
          const step = (item) => {
            if (item === 2) kill(process.pid, 'INT');
            say(item);
          };
          if (data === 'sync') for (const item of loop.over(items())) step(item);
          else
            for await (const item of loop.over(data === 'async' ? asyncItems() : items()))
              step(item);
          say([...loop.over(items())]);
        },
        { data },
      ).ends(['pulled 1', 1, 'pulled 2', 2, 'closed', []], 'SIGINT');
    },
  );

  test('lets the event loop turn when every item is ready at once', async () => {
    await start(async ({ AtomicLoop, say }) => {
      const endless = { [Symbol.iterator]: () => ({ next: () => ({ value: 1 }) }) };
      const loop = new AtomicLoop({ onEnd: say });
      setTimeout(() => loop.stop(), 1);
      for await (const item of loop.over(endless)) void item;
    }).ends([true]);
  });

  test("ends quietly on the loop's own abort, and throws any other error", async () => {
    const child = await interrupt('SIGTERM', async ({ AtomicLoop, say, require }) => {
      const loop = new AtomicLoop();
      const ticks = (signal) => require('node:timers/promises').setInterval(1e9, 0, { signal });
      const drain = async (source) => {
        for await (const item of loop.over(source)) say(item);
      };
      await drain(ticks(AbortSignal.abort())).catch((error) => {
        say('ready');
        say(error.name);
      });
      await drain(ticks(loop.abortSignal));
      say('quiet');
    });
    await child.ends(['AbortError', 'quiet'], 'SIGTERM');
    expect(child.output).toBe('');
  });
});

describe('a rejection from onSignal for a signal in the last step', () => {
  const program = async ({ AtomicLoop, kill, say, data }) => {
    process.on('unhandledRejection', (error) => say(`unhandled ${error.message}`));
    const onSignal = () => Promise.reject(new Error('rejected'));
    const step = () => kill(process.pid, 'INT');
    try {
      await AtomicLoop.with(data === 'async' ? async () => step() : step, { onSignal, onEnd: say });
    } catch (error) {
      say(error.message);
    }
  };

  test('is thrown by an async with', () =>
    start(program, { data: 'async' }).ends([true, 'rejected'], 1));

  test('is an unhandled rejection after a synchronous one, which has finished', () =>
    start(program, { data: 'sync' }).ends([true, 'unhandled rejected'], 'SIGINT'));
});
