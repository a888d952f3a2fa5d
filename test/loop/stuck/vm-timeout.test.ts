// A vm timeout skips every `finally`, Node's own too. So a stop must not pass through the parts of
// Node that break when they are cut.
import { test } from 'vitest';

import { start } from '../../support/child';

test("a cancellation loads none of Node's modules, since a cut one stays half loaded", async () => {
  await start(({ AtomicLoop, say, codeOf }) => {
    const loop = new AtomicLoop({ graceMs: 1 });
    const loadedAtOpening = process.moduleLoadList.length;
    loop.stop();
    const code = codeOf(() =>
      loop.cancellable(() => {
        for (;;);
      }),
    );
    say(code, process.moduleLoadList.slice(loadedAtOpening));
  }).ends([20, []]);
});

// Node ends the process if an async scope is still open when a callback of the event loop returns.
test.each([
  ['cancellable', 'loop.cancellable(() => { for (;;); })'],
  ['the first read of cancelSignal', 'pass(20); loop.cancelSignal'],
  ['run', 'loop.run'],
])('with no callback to call, %s opens no async scope for a timeout to cut', async (_, data) => {
  await start(
    async ({ AtomicLoop, require, say, data, codeOf, kill }) => {
      let inScript = false;
      const before = () => {
        while (inScript); // the timeout strikes in any scope that opens
      };
      require('node:async_hooks').createHook({ before }).enable();
      const pass = (ms) => {
        for (const until = Date.now() + ms; Date.now() < until;);
      };
      const step = (loop) => {
        kill(process.pid, 'TERM');
        while (loop.interruptedBy === undefined);
        const script = `try { ${data} } catch {} for (;;);`;
        inScript = true;
        const code = codeOf(() =>
          require('node:vm').runInNewContext(script, { loop, pass }, { timeout: 300 }),
        );
        inScript = false;
        return code;
      };
      const inCallback = (resolve) =>
        setImmediate(() => resolve(AtomicLoop.with(step, { graceMs: 10 })));
      say(await new Promise(inCallback));
    },
    { data },
  ).ends(['ERR_SCRIPT_EXECUTION_TIMEOUT'], 'SIGTERM');
});

test('after a timeout has cut a dispatch, callbacks come as promptly as before', async () => {
  await start(async (kit) => {
    const { AtomicLoop, watchSignals, dispatchSignals, raise, kill } = kit;
    const { require, say, codeOf, eventually } = kit;
    let [calls, inScript] = [0, true];
    watchSignals('USR2', () => calls++, { rateLimit: { intervalMs: 1, burst: 1 } });
    raise('USR2');
    // The next dispatch reads the clock for the rate limit, so the timeout strikes there.
    const { uptime } = process;
    process.uptime = () => {
      while (inScript);
      return uptime();
    };
    kill(process.pid, 'USR2');
    const script = 'for (;;) dispatchSignals()';
    const { runInNewContext } = require('node:vm');
    say(
      codeOf(() => runInNewContext(script, { dispatchSignals }, { timeout: 300 })),
      calls,
    );
    inScript = false;
    await eventually(() => calls === 2);
    const step = (loop) => {
      kill(process.pid, 'TERM');
      while (loop.run);
      say('stopped');
    };
    AtomicLoop.with(step, { onSignal: (signal) => say(signal) });
  }).ends(['ERR_SCRIPT_EXECUTION_TIMEOUT', 1, 'SIGTERM', 'stopped'], 'SIGTERM');
});
