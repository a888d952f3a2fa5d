// Sections and loops whose own closing was cut.
import { describe, test } from 'vitest';

import { MAIN, start } from '../support/child';

describe.each([MAIN, 'a worker'])('in %s', (place) => {
  describe.each(['critical', 'AtomicLoop.with', 'both'])(
    'SIGTERM still kills after %s',
    (scope) => {
      test.each(['overflows the stack', 'is cut by a vm timeout', 'is cut in a hot loop'])(
        '%s',
        async (how) => {
          await start(
            async ({ critical, AtomicLoop, require, raise, say, turn, data, eventually }) => {
              const protect = {
                critical,
                'AtomicLoop.with': AtomicLoop.with,
                both: (body) => AtomicLoop.with(() => critical(body)),
              }[data.scope];
              const recurse = () => protect(recurse);
              const fromDepth = (depth) => (depth === 0 ? recurse() : fromDepth(depth - 1) + 1);
              const timeOut = (code) =>
                require('node:vm').runInNewContext(code, { protect }, { timeout: 5 });
              const failures = new Set();
              // Each round strikes at another point of the bookkeeping.
              for (let round = 0; round < 12; round++) {
                try {
                  if (data.how === 'overflows the stack') fromDepth(round);
                  else if (data.how === 'is cut by a vm timeout')
                    timeOut('protect(() => { for (;;); })');
                  else timeOut('for (;;) protect(() => {})');
                } catch {
                  failures.add(round);
                }
                await turn();
              }
              await eventually(() => process.listenerCount('SIGTERM') === 0);
              protect(() => say(failures.size));
              raise('TERM');
              say('survived');
            },
            { place, data: { scope, how } },
          ).ends([12], 'SIGTERM');
        },
      );
    },
  );
});

test.each([
  ['critical', 'alone'],
  ['critical', 'nested'],
  ['AtomicLoop.with', 'alone'],
  ['AtomicLoop.with', 'nested'],
])('SIGTERM still kills after the stack has ended at each point of %s, %s', async (scope, how) => {
  await start(
    async ({ critical, AtomicLoop, raise, say, turn, data }) => {
      const protect = data.scope === 'critical' ? critical : AtomicLoop.with;
      const use = () => protect(() => {});
      // Goes to the end of the stack, comes back up some frames, and fills the rest with arguments.
      const fitsIn = (words) => {
        const filling = Array(16 - (words % 16)).fill(0);
        let [frames, fits] = [words >> 4, false];
        const dive = () => {
          try {
            dive();
          } catch {
            // the end
          }
          if (frames-- !== 0) return;
          Reflect.apply(use, undefined, filling);
          fits = true;
        };
        dive();
        return fits;
      };
      let cuts = 0;
      for (let words = 0, inARow = 0; inARow < 100; words++) {
        const fits = data.how === 'nested' ? protect(() => fitsIn(words)) : fitsIn(words);
        if (!fits) cuts++;
        inARow = fits ? inARow + 1 : 0;
        await turn();
      }
      say(cuts > 100);
      raise('TERM');
      say('survived');
    },
    { data: { scope, how }, command: (file) => [process.execPath, '--stack-size=150', file] },
  ).ends([true], 'SIGTERM');
});

// Node starts a watcher for the stand-in only where that has to be added with `on`.
test("a stack overflow just after Node has started its watcher leaves SIGTERM's default", async () => {
  await start(async ({ AtomicLoop, say, turn, stayAlive, refuseEmitterViews }) => {
    refuseEmitterViews();
    const overflow = () => overflow();
    process.once('newListener', overflow);
    try {
      AtomicLoop.with(() => {}, { signals: 'TERM' });
    } catch (error) {
      say(error.name);
    }
    await turn();
    stayAlive();
    process.kill(process.pid, 'SIGTERM');
  }).ends(['RangeError'], 'SIGTERM');
});

test('an abandoned loop runs onEnd, and an async section beside it stays open', async () => {
  await start(async ({ critical, AtomicLoop, require, raise, say, turn, codeOf }) => {
    const hang = () =>
      AtomicLoop.with(
        () =>
          critical(() => {
            for (;;);
          }),
        { onEnd: say },
      );
    await critical(async () => {
      say(codeOf(() => require('node:vm').runInNewContext('hang()', { hang }, { timeout: 200 })));
      raise('TERM');
      await turn();
      say('finished');
    });
  }).ends(['ERR_SCRIPT_EXECUTION_TIMEOUT', false, 'finished'], 'SIGTERM');
});

test('a section that runs microtasks inside itself, as deasync does, is not abandoned', async () => {
  await start(({ critical, raise, say }) => {
    Object.assign(Error, { stackTraceLimit: 0, prepareStackTrace: () => [] });
    setImmediate(() =>
      critical(() => {
        raise('TERM');
        Promise.resolve('microtask').then(say);
        process._tickCallback();
        say('finished');
      }),
    );
  }).ends(['microtask', 'finished'], 'SIGTERM');
});

test.each([
  ['start', [], 'SIGTERM'],
  ['close', [], 'SIGTERM'],
  ['start', ['heard'], 0],
  ['close', ['heard'], 0],
])("a cut in the %s of Node's watcher leaves plain Node: %j, %s", async (method, said, end) => {
  await start(
    async ({ AtomicLoop, require, say, data, turn, stayAlive, codeOf, refuseEmitterViews }) => {
      refuseEmitterViews();
      // Node has then changed its watcher, and has not yet made a note of it.
      let inScript = true;
      const hook = require('node:async_hooks').createHook({
        init(_id, type, _trigger, watcher) {
          if (type !== 'SIGNALWRAP') return;
          const original = watcher[data.method];
          watcher[data.method] = (...args) => {
            delete watcher[data.method];
            original.apply(watcher, args);
            while (inScript);
          };
        },
      });
      const use = () => AtomicLoop.with(() => {}, { signals: 'TERM' });
      hook.enable();
      say(
        codeOf(() =>
          require('node:vm').runInNewContext('use(); for (;;);', { use }, { timeout: 300 }),
        ),
      );
      inScript = false;
      await turn();
      const timer = stayAlive();
      if (data.listens) process.on('SIGTERM', () => clearInterval(timer, say('heard')));
      process.kill(process.pid, 'SIGTERM');
    },
    { data: { method, listens: said.length > 0 } },
  ).ends(['ERR_SCRIPT_EXECUTION_TIMEOUT', ...said], end);
});
