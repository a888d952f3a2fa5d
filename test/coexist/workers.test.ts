import { createRequire } from 'node:module';

import { describe, test } from 'vitest';

import { interrupt, start } from '../support/child';
import { needsLinux, stress } from '../support/host';

const { sigqueue } = createRequire(import.meta.url)('sigaction');

test('one SIGTERM stops four busy workers and the main thread, each after its step', async () => {
  const child = await interrupt('SIGTERM', async (kit) => {
    const job = ({ AtomicLoop, say, post }, onOpen = post) => {
      let [begun, ended] = [0, 0];
      AtomicLoop.with((loop) => {
        onOpen('ready');
        for (; loop.run; ended++) for (let spin = (begun++, 0); spin < 1e5; spin++);
        say([begun === ended, loop.interruptedBy.signal]);
      });
    };
    await Promise.all([1, 2, 3, 4].map(() => kit.once(kit.worker(job), 'message')));
    job(kit, kit.say);
  });
  await child.ends(Array(5).fill([true, 'SIGTERM']), 'SIGTERM');
});

describe.each([true, false])('with the package on the main thread: %s', (loaded) => {
  test.each([
    'critical(() => { post(); for (;;); })',
    'sigprocmask(SIG_BLOCK, "TERM"); post(); sigwait("HUP")',
    'post(); sigwait("TERM")',
    'new AtomicLoop({ deadlineMs: 1 }); new SignalHandler(); post(); pause()',
    'bsdSignal("TERM", () => {}); post(); for (;;);',
    'bsdSignal("TERM", SIG_IGN); watchSignals("TERM").ref(); post()',
  ])('a terminated worker leaves nothing of: %s', async (code) => {
    const child = await interrupt(
      'SIGTERM',
      async ({ worker, once, require, data, say, stayAlive }) => {
        if (data.loaded) require('sigaction');
        const thread = worker(({ require, data, post }) => {
          const scope = { ...require('sigaction'), post };
          new Function(...Object.keys(scope), data)(...Object.values(scope));
        }, data.code);
        await once(thread, 'message');
        await thread.terminate();
        say(stayAlive() && 'ready');
      },
      { data: { loaded, code } },
    );
    await child.ends([], 'SIGTERM');
  });

  test("a signal that a worker's section held acts when the worker is terminated", async () => {
    await start(
      async ({ worker, once, require, data, say }) => {
        if (data) require('sigaction');
        const thread = worker(({ critical, post, pause }) =>
          critical(() => {
            post();
            return pause();
          }),
        );
        await once(thread, 'message');
        process.kill(process.pid, 'SIGTERM');
        say('held');
        await thread.terminate();
        say('survived');
      },
      { data: loaded },
    ).ends(['held'], 'SIGTERM');
  });

  describe.each(['critical', 'AtomicLoop.with'])("a worker's %s", (scope) => {
    const heard = scope === 'critical' ? 0 : 'SIGTERM';
    test.each([
      ['a listener from before hears after it', 'on', '', ['finished', 'listener'], heard],
      ['a listener added meanwhile hears after it', '', 'on', ['finished', 'listener'], heard],
      ['it holds when the listener is removed', 'on', 'off', ['finished'], 'SIGTERM'],
    ])('%s', async (_, before, during, said, end) => {
      await start(
        async ({ worker, once, require, data, say, turn, eventually }) => {
          if (data.loaded) require('sigaction');
          let heard = false;
          const listener = () => {
            say('listener');
            heard = true;
          };
          process[data.before]?.('SIGTERM', listener);
          const gate = new Int32Array(new SharedArrayBuffer(4));
          const job = ({ critical, AtomicLoop, data: { scope, gate }, post, say }) => {
            const step = () => {
              post();
              Atomics.wait(gate, 0, 0);
              say('finished');
            };
            (scope === 'critical' ? critical : AtomicLoop.with)(step);
          };
          const thread = worker(job, { scope: data.scope, gate });
          await once(thread, 'message');
          process[data.during]?.('SIGTERM', listener);
          process.kill(process.pid, 'SIGTERM');
          await turn();
          Atomics.store(gate, 0, 1);
          Atomics.notify(gate, 0);
          if (data.during !== 'off') await eventually(() => heard);
        },
        { data: { loaded, scope, before, during } },
      ).ends(said, end);
    });
  });

  test('SIGPIPE never kills while a worker takes it and gives it back', async () => {
    await start(
      async ({ worker, require, data, say, until }) => {
        if (data) require('sigaction');
        const done = new Int32Array(new SharedArrayBuffer(4));
        worker(async ({ SignalStream, turn, data }) => {
          for (let round = 0; round < 2000; round++) await turn(new SignalStream('PIPE').close());
          Atomics.store(data, 0, 1);
        }, done);
        until(() => {
          for (let sent = 0; sent < 2000; sent++) process.kill(process.pid, 'SIGPIPE');
          return Atomics.load(done, 0);
        });
        say('alive');
      },
      { data: loaded },
    ).ends(['alive']);
  });
});

test("a terminated worker's timer is stopped, and a tick that it held is dropped", async () => {
  await start(async ({ worker, once, say, getitimer, ITIMER_REAL }) => {
    const thread = worker(
      ({ blockSignals, setitimer, ITIMER_REAL, sigpending, until, post, pause }) => {
        blockSignals('ALRM');
        setitimer(ITIMER_REAL, { valueMs: 1, intervalMs: 1e6 });
        post(until(() => sigpending().size));
        pause();
      },
    );
    await once(thread, 'message');
    await thread.terminate();
    say(getitimer(ITIMER_REAL));
  }).ends([{ valueMs: 0, intervalMs: 0 }]);
});

test.each([
  ['has set a timer', "raise('ALRM')", 'alarm(1000)'],
  ['has only stopped the timer', 'setitimer(0, { valueMs: 1 })', 'alarm(0)'],
])("a worker that %s leaves the main thread's SIGALRM pending", async (_, inMain, inWorker) => {
  await start(
    async ({ blockSignals, sigpending, raise, setitimer, until, worker, once, say, data }) => {
      blockSignals('ALRM');
      new Function('raise', 'setitimer', data.inMain)(raise, setitimer);
      until(() => sigpending().size);
      await once(worker(`({ alarm }) => ${data.inWorker}`), 'exit');
      say([...sigpending()]);
    },
    { data: { inMain, inWorker } },
  ).ends([['SIGALRM']]);
});

test("a lone worker's unused handler kills, even with every thread stuck", async () => {
  const child = await interrupt('SIGTERM', ({ worker, until }) => {
    worker(({ critical, say }) => {
      critical(() => {});
      say('ready');
      for (;;);
    });
    until(() => false);
  });
  await child.ends([], 'SIGTERM');
});

test("a worker's action replaces the main thread's, which comes back when it ends", async () => {
  await start(async ({ bsdSignal, sigaction, raise, worker, once, say }) => {
    bsdSignal('HUP', () => say('main'));
    const thread = worker(({ bsdSignal, post, stayAlive, say }) => {
      const previous = bsdSignal('HUP', () => post('worker'));
      bsdSignal('USR2', previous);
      say(typeof previous);
      post(stayAlive() && 'set');
    });
    await once(thread, 'message');
    raise('HUP');
    say(await once(thread, 'message'), typeof sigaction('HUP').handler);
    raise('USR2');
    await thread.terminate();
    raise('HUP');
  }).ends(['object', ['worker'], 'object', 'main', 'main']);
});

test('each thread has a mask of its own, and a signal waits for all of them', async () => {
  await start(
    async ({ sigprocmask, SIG_BLOCK, SIG_UNBLOCK, sigpending, raise, worker, once, say }) => {
      sigprocmask(SIG_BLOCK, 'TERM');
      const thread = worker(({ sigprocmask, SIG_BLOCK, post, pause }) => {
        post([...sigprocmask(SIG_BLOCK, 'TERM')]);
        pause();
      });
      say(...(await once(thread, 'message')));
      raise('TERM');
      sigprocmask(SIG_UNBLOCK, 'TERM');
      say(sigpending());
      await thread.terminate();
    },
  ).ends([[], ['SIGTERM']], 'SIGTERM');
});

test('loading the package on the main thread never makes a listened signal fatal', async () => {
  await start(async ({ worker, once, require, say }) => {
    process.on('SIGUSR2', () => {});
    const thread = worker(({ critical, raise, post }) => {
      critical(post, 'USR2');
      for (;;) critical(() => raise('USR2'), 'USR2');
    });
    await once(thread, 'message');
    require('sigaction');
    await thread.terminate();
    say('alive');
  }).ends(['alive']);
});

test("pause sees a listener's signal while a worker tidies up", async () => {
  await start(({ pause, worker, say }) => {
    process.on('SIGUSR2', () => process.exit());
    worker(async ({ critical, turn }) => {
      for (let round = 0; ; round++) {
        await turn(critical(() => {}));
        if (round % 100 === 99) process.kill(process.pid, 'SIGUSR2');
      }
    });
    say(pause());
  }).ends([true]);
});

test.for(['the thread pool', 'a worker'])(
  'real-time signals keep their order when %s starts later',
  async (data, context) => {
    needsLinux(context, 'sigqueue');
    const values = Array.from({ length: 500 }, (_, index) => index);
    const child = start(
      async ({ SignalStream, fs, worker, once, say, data, hear }) => {
        const stream = new SignalStream('RTMIN');
        if (data === 'a worker')
          await once(
            worker(({ stayAlive }) => stayAlive()),
            'online',
          );
        else await fs.promises.stat('/');
        say('ready');
        hear();
        say(stream.pending().map((event) => event.value));
        process.exit();
      },
      { data },
    );
    await child.says('ready');
    for (const value of values) sigqueue(child.pid, 'RTMIN', value);
    child.resume();
    await child.ends([values]);
  },
);

test.each([true, false])(
  "the last tick of a worker's timer is harmless (main loaded: %s)",
  async (loaded) => {
    await start(
      async ({ worker, once, require, data, say }) => {
        if (data.loaded) require('sigaction');
        const job = ({ bsdSignal, setitimer, ITIMER_REAL, pause }) => {
          bsdSignal('ALRM', () => {});
          setitimer(ITIMER_REAL, { valueMs: 0.05, intervalMs: 0.05 });
          pause();
          process.exit();
        };
        for (let round = 0; round < data.workers; round++) await once(worker(job), 'exit');
        say('alive');
        require('sigaction').raise('ALRM'); // one that is no tick still kills
      },
      { data: { loaded, workers: stress ? 1000 : 40 } },
    ).ends(['alive'], 'SIGALRM');
  },
);
