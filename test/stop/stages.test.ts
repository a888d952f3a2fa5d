// graceMs, forceOnRepeat with signals, lingerMs, inherit and listeners: 'never'.
import { setTimeout as sleep } from 'node:timers/promises';

import { describe, expect, test } from 'vitest';

import { inBash, interrupt, PLACES, start } from '../support/child';

const PAST_THE_ECHO_WINDOW = 300;

describe.each(PLACES)('graceMs in %s', (place) => {
  test.each(['a wait', 'a section', 'a synchronous step', 'a synchronous section'])(
    'cancels %s, not before its time, and onEnd saves',
    async (data) => {
      const child = start(
        async ({ AtomicLoop, critical, say, require, data }) => {
          const body = async (loop) => {
            const { setTimeout } = require('node:timers/promises');
            const step = () => {
              say('ready');
              if (data.includes('synchronous')) while (!loop.cancelled);
              else return setTimeout(1e9, 0, { signal: loop.cancelSignal }).catch(Boolean);
            };
            await (data.includes('section') ? critical(step) : step());
            say([loop.run, loop.cancelled, loop.cancelSignal.aborted, loop.interruptedBy.signal]);
          };
          await AtomicLoop.with(body, { graceMs: 100, onEnd: say });
        },
        { place, data },
      );
      await child.says('ready');
      const sentAt = performance.now();
      child.kill('SIGTERM');
      await child.ends([[false, true, true, 'SIGTERM'], true]);
      expect(performance.now() - sentAt).toBeGreaterThanOrEqual(100);
    },
  );
});

test('stop() starts the grace, which keeps a step alive that waits for nothing else', async () => {
  await start(async ({ AtomicLoop, once, say }) => {
    const loop = new AtomicLoop({ graceMs: 50, signals: [] });
    loop.stop();
    await once(loop.cancelSignal, 'abort');
    const hasty = new AtomicLoop({ graceMs: 0 });
    say(loop.cancelled, hasty.cancelled, hasty.stop() ?? hasty.cancelled);
  }).ends([true, false, true]);
});

test('the grace keeps a section alive that waits for nothing else, unless it is called off', async () => {
  await start(async ({ AtomicLoop, critical, raise, sigwait, once, say, turn }) => {
    const waits = (loop) => critical(() => once(loop.cancelSignal, 'abort', void raise('TERM')));
    await AtomicLoop.with(waits, { graceMs: 50, onEnd: say });

    new AtomicLoop({ graceMs: 1e9 }).cancelSignal.onabort = say;
    await critical(async () => {
      await turn(raise('TERM'));
      say(sigwait('TERM', 0).signal);
    });
  }).ends([true, 'SIGTERM']);
});

test('closing cancels nothing, even if onEnd outlasts the grace', async () => {
  await start(async ({ AtomicLoop, raise, say, require }) => {
    const onEnd = () => require('node:timers/promises').setTimeout(400);
    const loop = new AtomicLoop({ graceMs: 300, onEnd });
    const { cancelSignal } = loop;
    raise('TERM');
    await loop.close();
    say(loop.cancelled, cancelSignal.aborted, loop.abortSignal.aborted);
  }).ends([false, false, true]);
});

test('with graceMs the first repeat cancels, its echo does nothing, and the next kills', async () => {
  const child = await interrupt('SIGINT', ({ AtomicLoop, raise, say }) => {
    const loop = new AtomicLoop({ graceMs: Infinity, forceOnRepeat: true });
    say('ready');
    while (loop.run);
    say(loop.cancelled);
    while (!loop.cancelled);
    say(raise('INT') ?? 'cancelled');
    for (;;);
  });
  for (const said of [false, 'cancelled']) {
    await child.says(said);
    await sleep(PAST_THE_ECHO_WINDOW);
    child.kill('SIGINT');
  }
  await child.ends([], 'SIGINT');
});

test.each([
  ['TERM', ['saved'], 0],
  ['INT', [], 'SIGINT'],
])("with forceOnRepeat: 'INT', %s twice during the save gives %j", async (data, said, end) => {
  await start(
    async ({ WorkerProcessBase, raise, pause, say, data }) => {
      class Job extends WorkerProcessBase {
        doWork = () => raise(data);
        cleanup() {
          while (pause(300));
          raise(data);
          say('saved');
        }
      }
      await new Job({ forceOnRepeat: ['INT'].values() }).run();
    },
    { data },
  ).ends(said, end);
});

describe('lingerMs', () => {
  test.each([
    ['a timer', 'setInterval(() => {}, 1000)', {}, 0],
    ['a socket', 'require("node:net").createServer().listen(0, "127.0.0.1")', {}, 0],
    ['a timer, with a status', 'setInterval(() => {}, 1000); process.exitCode = 3', {}, 3],
    ['a timer, by the signal', 'setInterval(() => {}, 1000)', { exitBySignal: true }, 'SIGTERM'],
    ['a hang, through the deadline', 'for (;;);', { deadlineMs: 500 }, 'SIGTERM'],
  ])('ends a process that is kept by %s', async (_, code, options, end) => {
    await start(
      ({ AtomicLoop, raise, require, data }) => {
        AtomicLoop.with(() => raise('TERM'), { lingerMs: 20, ...data.options });
        new Function('require', data.code)(require);
      },
      { data: { code, options } },
    ).ends([], end);
  });

  test('ends a forked child that its IPC channel keeps alive', async () => {
    await start(async ({ require, once, say, root }) => {
      const code = `process.on('message', () => {});
        const { AtomicLoop, raise } = require('sigaction');
        AtomicLoop.with(() => raise('TERM'), { lingerMs: 20 });`;
      const options = { cwd: root, stdio: ['ignore', 'inherit', 'inherit', 'ipc'] };
      say(
        await once(
          require('node:child_process').spawn(process.execPath, ['-e', code], options),
          'exit',
        ),
      );
    }).ends([[0, null]]);
  });

  test('lets all output reach a slow pipe first', async () => {
    const child = start(
      ({ AtomicLoop, raise, stayAlive }) => {
        AtomicLoop.with(() => raise('INT'), { lingerMs: 0 });
        stayAlive();
        process.stdout.write('x'.repeat(1_000_000));
      },
      { command: inBash('"$@" | { read -r -n 1; sleep 0.2; wc -c; }; echo "${PIPESTATUS[0]}"') },
    );
    await child.ends([]);
    expect(child.output.trim().split(/\s+/).map(Number)).toEqual([999_999, 0]);
  });

  test.each(['critical', 'with'])('cuts no later %s, and starts no other', async (data) => {
    await start(
      async ({ AtomicLoop, critical, raise, say, require, data }) => {
        AtomicLoop.with(() => raise('INT'), { lingerMs: 0 });
        const job = () => require('node:timers/promises').setTimeout(50, 'finished').then(say);
        for (;;) await (data === 'with' ? AtomicLoop.with(job) : critical(job));
      },
      { data },
    ).ends(['finished']);
  });

  test('ends a process whose fair sections always overlap', async () => {
    await start(({ AtomicLoop, critical, raise, say, require }) => {
      const { setTimeout } = require('node:timers/promises');
      let open = 0;
      process.on('exit', () => say(open));
      AtomicLoop.with(() => raise('INT'), { lingerMs: 50 });
      const job = (ms) => () => setTimeout(ms, open++).then(() => open--);
      [7, 11].forEach(async (ms) => {
        for (;;) await critical(job(ms), { fair: true });
      });
    }).ends([0]);
  });

  test.each(['critical', 'with'])(
    "cuts no worker's %s that would start during the exit",
    async (data) => {
      await start(
        async ({ AtomicLoop, raise, worker, once, data }) => {
          const gate = new Int32Array(new SharedArrayBuffer(8));
          const job = ({ AtomicLoop, critical, post, say, data: { gate, scope } }) => {
            const protect = scope === 'with' ? AtomicLoop.with : critical;
            Atomics.wait(gate, post() ?? 0, 0);
            protect(() => Atomics.wait(gate, say('begun') ?? 1, 0));
          };
          await once(worker(job, { gate, scope: data }), 'message');
          process.on('exit', () => {
            Atomics.notify(gate, 0, Atomics.store(gate, 0, 1));
            Atomics.wait(gate, 1, 0, 100); // time for the worker to begin, if it would
          });
          AtomicLoop.with(() => raise('INT'), { lingerMs: 0 });
        },
        { data },
      ).ends([]);
    },
  );

  test('leaves a process alone whose loop was only stopped, and keeps none alive', async () => {
    await start(({ AtomicLoop, raise, say }) => {
      AtomicLoop.with((loop) => loop.stop(), { lingerMs: 0 });
      AtomicLoop.with(() => raise('INT'), { lingerMs: 2 ** 40 });
      setTimeout(say, 50, 'later');
    }).ends(['later']);
  });

  test('in a worker, ends that worker, and its deadline with it', async () => {
    await start(async ({ AtomicLoop, worker, once, say, pause }) => {
      new AtomicLoop({ signals: 'HUP' }); // another thread's loop is not waited for
      const job = ({ AtomicLoop, raise, stayAlive }) => {
        AtomicLoop.with(() => raise('INT'), { lingerMs: 0, deadlineMs: 1000 });
        stayAlive();
      };
      say(await once(worker(job), 'exit'), pause(1100));
    }).ends([[0], false]);
  });
});

test('inherit carries a stop to a nested loop, a second phase and a late worker', async () => {
  await start(async ({ AtomicLoop, raise, say, worker, once }) => {
    const probe = ({ AtomicLoop, say }) => {
      const look = (loop) => [loop.run, loop.interruptedBy?.signal];
      const variants = [{ inherit: true }, {}, { inherit: true, signals: 'HUP' }];
      say(variants.map((options) => AtomicLoop.with(look, options)).join(' '));
    };
    AtomicLoop.with((loop) => loop.stop());
    probe({ AtomicLoop, say });
    AtomicLoop.with(() => probe({ AtomicLoop, say }, raise('TERM')));
    AtomicLoop.with(() => {}, { inherit: true, onEnd: say, notice: 'not shown' });
    await once(worker(probe), 'exit');
  }).ends(['true, true, true,', 'false,SIGTERM true, true,', true, 'false,SIGTERM true, true,']);
});

test.each(['during it', 'in a section', 'just before it'])(
  "listeners: 'never' keeps from listeners a signal that came %s, and no later one",
  async (data) => {
    await start(
      async ({ AtomicLoop, critical, raise, say, turn, data, stayAlive }) => {
        process.on('SIGINT', () => process.exit(7));
        if (data === 'just before it') raise('INT');
        const body = (loop) => {
          if (data === 'during it') raise('INT');
          if (data === 'in a section') critical(() => raise('INT'));
          return loop.sleep(1e9);
        };
        await AtomicLoop.with(body, { listeners: 'never' });
        await turn();
        say(stayAlive() && 'finished');
        raise('INT');
      },
      { data },
    ).ends(['finished'], 7);
  },
);

test('many loops can share one stopOn', async () => {
  const child = start(({ AtomicLoop, say }) => {
    const controller = new AbortController();
    const loops = Array.from({ length: 30 }, () => new AtomicLoop({ stopOn: controller.signal }));
    loops.pop().close();
    controller.abort();
    say(loops.some((loop) => loop.run));
  });
  await child.ends([false]);
  expect(child.output).toBe('');
});
