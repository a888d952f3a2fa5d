// Living beside process.on.
import { describe, test } from 'vitest';

import { inBash, interrupt, PLACES, start } from '../support/child';

describe.each(['loop', 'section', 'handler'])('a %s', (scope) => {
  describe.each(['SIGINT', 'SIGHUP'])('keeps %s', (signal) => {
    // a: add a listener, r: remove it, R: removeAllListeners, o: once and emit, L: load the package,
    // (: open, ): close, t: let the event loop turn, !: the signal, which must not kill.
    test.each([
      'aLr(!)',
      'La(r!)',
      'aL(r!t!)',
      'L(ar!)',
      'L(a)r(!)',
      'La(R!t!)',
      'L(o!)',
      'L(a)tr(t!)t',
      'L()t(atrt!)',
    ])('through %s, and then acts as plain Node', async (steps) => {
      await start(
        async ({ require, data: { scope, signal, steps }, say, turn }) => {
          const listener = () => say('listener');
          const api = () => require('sigaction');
          let close;
          const open = {
            loop() {
              const loop = new (api().AtomicLoop)({ signals: signal });
              close = () => loop.close();
            },
            section() {
              const block = api().blockSignals();
              close = () => (api().sigwait(signal, 0), block.close());
            },
            handler() {
              const previous = api().bsdSignal(signal, () => {});
              close = () => api().bsdSignal(signal, previous);
            },
          };
          const actions = {
            a: () => process.on(signal, listener),
            r: () => process.off(signal, listener),
            R: () => process.removeAllListeners(signal),
            o: () => process.once(signal, () => {}).emit(signal),
            L: api,
            '(': open[scope],
            ')': () => close(),
            '!': () => process.kill(process.pid, signal),
          };
          for (const step of steps) {
            if (step === 't') await turn();
            else actions[step]();
          }
          say(process.listenerCount(signal));
          process.kill(process.pid, signal);
          say('survived');
        },
        { data: { scope, signal, steps } },
      ).ends([0], signal);
    });
  });
});

test.each(['SIGINT', 'SIGUSR1', 'SIGPIPE'])(
  'a %s listener works whenever it is added',
  async (data) => {
    await start(
      async ({ AtomicLoop, turn, say, eventually, data }) => {
        let calls = 0;
        const listener = () => calls++;
        for (const when of ['before', 'during', 'just after', 'a turn after']) {
          const addIf = (moment) => when === moment && process.on(data, listener);
          addIf('before');
          AtomicLoop.with(() => addIf('during'), { signals: data });
          addIf('just after');
          await turn();
          addIf('a turn after');
          const before = calls;
          process.kill(process.pid, data);
          await eventually(() => calls > before);
          await turn();
          process.off(data, listener);
          say(calls);
        }
      },
      { data },
    ).ends([1, 2, 3, 4]);
  },
);

test('a listener added a turn after SIGPIPE was released works', async () => {
  await start(async ({ watchSignals, turn, say, raise, once, stayAlive }) => {
    watchSignals('PIPE').close();
    await turn();
    raise('PIPE');
    const timer = stayAlive();
    const heard = once(process, 'SIGPIPE');
    raise('PIPE');
    say(await heard);
    clearInterval(timer);
  }).ends([['SIGPIPE', 13]]);
});

test('listeners hear once, after the last loop has closed', async () => {
  await start(async ({ AtomicLoop, raise, turn, say }) => {
    process.on('SIGINT', (...args) => {
      say(args);
      process.exit(9);
    });
    const [outer, inner] = [new AtomicLoop(), new AtomicLoop()];
    raise('INT');
    raise('INT');
    inner.close();
    await turn();
    outer.close();
    const next = new AtomicLoop();
    await turn();
    say(next.run);
    next.close();
  }).ends([true, ['SIGINT', 2]], 9);
});

test("with listeners: 'now' they hear during the loop, on the event loop", async () => {
  await start(async ({ AtomicLoop, raise, turn, say }) => {
    process.on('SIGINT', () => say('listener'));
    const body = async () => {
      raise('INT');
      say('raised');
      await turn();
    };
    await AtomicLoop.with(body, { listeners: 'now', onSignal: () => say('onSignal'), onEnd: say });
  }).ends(['onSignal', 'raised', 'listener', true], 'SIGINT');
});

test('a signal in a section that ends the program still reaches its listener', async () => {
  const child = await interrupt('SIGTERM', ({ critical, sigpending, until, say }) => {
    process.on('SIGTERM', () => setImmediate(say, 'listener'));
    critical(() => {
      say('ready');
      return until(() => sigpending().size);
    });
  });
  await child.ends(['listener']);
});

test.each(['libuv', 'an unused handler', 'a source'])(
  'a signal that %s had queued for listeners reaches them, and interrupts a new loop',
  async (data) => {
    await start(
      async ({ AtomicLoop, critical, watchSignals, say, data }) => {
        process.on('SIGTERM', () => say('listener'));
        if (data === 'an unused handler') critical(() => {});
        if (data === 'a source') watchSignals('TERM', () => {});
        process.kill(process.pid, 'SIGTERM');
        await AtomicLoop.with(async (loop) =>
          say(await loop.sleep(1e9), loop.interruptedBy.signal),
        );
      },
      { data },
    ).ends(['listener', false, 'SIGTERM'], 'SIGTERM');
  },
);

test('a held listener that raises its signal again kills, as in plain Node', async () => {
  await start(async ({ AtomicLoop, raise, turn, fs }) => {
    process.once('SIGTERM', () => process.kill(process.pid, 'SIGTERM'));
    await AtomicLoop.with(async () => {
      raise('TERM');
      await turn();
      await fs.promises.stat('/');
    });
  }).ends([], 'SIGTERM');
});

test('a listener that exits is not called again on the way out', async () => {
  await start(({ critical, raise, say }) => {
    process.on('SIGTERM', () => {
      say('listener');
      process.exit();
    });
    for (let round = 0; round < 2; round++) critical(() => raise('TERM'));
  }).ends(['listener']);
});

test('a subscriber, a handler and SIG_IGN count as a listener; a block does not', async () => {
  await start(({ SignalStream, bsdSignal, SIG_IGN, SIG_DFL, critical, say }) => {
    const count = () => say(process.listenerCount('SIGTERM'));
    critical(count);
    const stream = new SignalStream('TERM');
    count();
    stream.close();
    count();
    for (const handler of [() => {}, SIG_IGN, SIG_DFL]) count(bsdSignal('TERM', handler));
  }).ends([0, 1, 0, 1, 1, 0]);
});

test('an alias has its own listeners', async () => {
  await start(({ AtomicLoop, raise, say }) => {
    process.on('SIGIOT', (name) => say(name));
    AtomicLoop.with(() => raise('ABRT'), { signals: 'ABRT' });
  }).ends(['SIGIOT'], 'SIGABRT');
});

describe.each(PLACES)('process.emit in %s', (place) => {
  test('interrupts the loops that take that signal, and listeners hear at once and only then', async () => {
    await start(
      async ({ AtomicLoop, SignalStream, say, turn }) => {
        process.on('SIGINT', () => say('listener'));
        const stream = new SignalStream('INT');
        const [loop, other] = [new AtomicLoop(), new AtomicLoop({ signals: 'TERM' })];
        process.emit('SIGINT');
        say(loop.run, loop.interruptedBy.cause, other.run, stream.pending());
        loop.close();
        await turn();
      },
      { place },
    ).ends(['listener', false, 'unknown', true, []], 'SIGINT');
  });

  test('waits for an open section, and kills nothing after it', async () => {
    await start(
      ({ AtomicLoop, critical, say }) => {
        const loop = new AtomicLoop();
        critical(() => say(process.emit('SIGTERM', 'SIGTERM') && loop.run));
        say(loop.run);
        critical(() => AtomicLoop.with(() => process.emit('SIGINT'), { onEnd: say }), 'HUP');
      },
      { place },
    ).ends([true, false, true], 'SIGTERM');
  });
});

test('an error from a listener is an uncaughtException', async () => {
  await start(({ critical, raise, say }) => {
    process.on('uncaughtException', (error) => say(error.message));
    process.on('SIGHUP', () => {
      throw new Error('from the listener');
    });
    process.on('SIGTERM', () => say('the next signal'));
    critical(() => ['HUP', 'TERM'].forEach((name) => raise(name)));
  }).ends(['from the listener', 'the next signal']);
});

describe.each(['signal-exit', 'signal-exit-3', 'exit-hook'])('%s', (library) => {
  const body = async ({
    AtomicLoop,
    data: { library, when, signalled },
    say,
    turn,
    require,
    stayAlive,
  }) => {
    const load = async () => {
      const url = require('node:url').pathToFileURL(require.resolve(library)).href;
      const loaded = await new Function('url', 'return import(url)')(url);
      (loaded.onExit ?? loaded.default)(() => say('hook'));
    };
    if (when === 'before') await load();
    const step = async (loop) => {
      if (when === 'during') await load();
      if (!signalled) return;
      say('ready');
      await loop.sleep(1e9);
      await turn();
      say('finished');
    };
    await AtomicLoop.with(step, { onEnd: (flag) => turn().then(() => say(flag)) });
    if (!signalled) say(stayAlive() && 'ready');
  };

  test.each(['before', 'during'])(
    'loaded %s a loop lets the step and onEnd finish',
    async (when) => {
      const child = await interrupt('SIGINT', body, { data: { library, when, signalled: true } });
      await child.ends(['finished', true, 'hook'], library === 'exit-hook' ? 130 : 'SIGINT');
    },
  );

  test.each(['before', 'during'])(
    'loaded %s a loop ends the process once it is closed',
    async (when) => {
      const child = start(body, { data: { library, when, signalled: false } });
      await child.says(false);
      await child.says('ready');
      child.kill('SIGINT');
      await child.ends(['hook'], library === 'exit-hook' ? 130 : 'SIGINT');
    },
  );
});

test.each(['a source that closes itself', 'a loop in a worker'])(
  'signal-exit stands down for %s',
  async (data) => {
    const child = await interrupt(
      'SIGTERM',
      ({ watchSignals, require, say, worker, data }) => {
        require('signal-exit').onExit((_, signal) => say(signal));
        if (data === 'a loop in a worker') {
          worker(({ AtomicLoop, say }) =>
            AtomicLoop.with((loop) => {
              say('ready');
              return loop.sleepSync(1e9);
            }),
          );
        } else {
          const source = watchSignals('TERM', () => source.close()).ref();
          say('ready');
        }
      },
      { data },
    );
    await child.ends([null], data === 'a loop in a worker' ? 'SIGTERM' : 0);
  },
);

test.each([
  ['before', 10, 0],
  ['after', 10, 0],
  ['before', 11, 1],
])('a loop opened %s %i listeners gives %i warnings of a leak', async (when, count, warnings) => {
  await start(
    async ({ AtomicLoop, say, turn, data }) => {
      let warned = 0;
      process.on('warning', () => warned++);
      if (data.when === 'before') new AtomicLoop();
      for (let added = 0; added < data.count; added++) process.on('SIGINT', () => {});
      if (data.when === 'after') new AtomicLoop();
      await turn();
      say(warned, process.listenerCount('SIGINT'));
    },
    { data: { when, count } },
  ).ends([warnings, count + 1]);
});

test('the stand-in of a loop that is opened again and again still comes and goes', async () => {
  await start(async ({ AtomicLoop, raise, say, turn }) => {
    for (let round = 0; round < 200; round++) new AtomicLoop().close();
    const names = process.eventNames().length;
    AtomicLoop.with(() => {
      process.on('SIGINT', Boolean).off('SIGINT', Boolean);
      say(process.listenerCount('SIGINT'));
      raise('INT');
      say(process.eventNames().length - names);
    });
    say(process.listenerCount('SIGINT'));
    await turn();
    raise('INT');
  }).ends([1, 2, 0], 'SIGINT');
});

describe.each(['SIGXFSZ', 'SIGPIPE', 'SIGUSR1'])(
  'a %s listener that removes itself and sends it again',
  (signal) => {
    const program = ({ critical, bsdSignal, SIG_IGN, data: { signal, when }, say, stayAlive }) => {
      const listen = () =>
        process.once(signal, () => {
          process.kill(process.pid, signal);
          say('alive');
          process.exit();
        });
      if (when === 'ignored') bsdSignal(signal, SIG_IGN);
      if (when === 'before') listen();
      if (when !== 'never') critical(() => when === 'during' && listen(), signal);
      if (when !== 'before' && when !== 'during') listen();
      process.kill(process.pid, signal);
      stayAlive();
    };
    const command = inBash('ulimit -c 0; exec "$@"');

    test.each(['never', 'before', 'during', 'after'])(
      'kills as in plain Node (added %s a section)',
      (when) => start(program, { data: { signal, when }, command }).ends([], signal),
    );

    test('does not if the program has set SIG_IGN', () =>
      start(program, { data: { signal, when: 'ignored' } }).ends(['alive']));
  },
);

test('where the stand-in cannot be added silently, it is added with on', async () => {
  await start(({ AtomicLoop, refuseEmitterViews, say }) => {
    refuseEmitterViews();
    process.on('newListener', (name) => say(name));
    AtomicLoop.with((loop) => say(process.emit('SIGINT') && loop.run), { signals: 'INT' });
  }).ends(['SIGINT', false], 'SIGINT');
});
