// graceMs, forceOnRepeat with signals, inherit and listeners: 'never'.
import { setTimeout as sleep } from 'node:timers/promises';

import { describe, expect, test } from 'vitest';

import { interrupt, PLACES, start } from '../support/child';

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
      await child.ends([[false, true, true, 'SIGTERM'], true], 'SIGTERM');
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
    say(loop.cancelled, hasty.cancelled);
    hasty.stop();
    say(hasty.cancelled);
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
  }).ends([true, 'SIGTERM'], 'SIGTERM');
});

test('closing cancels nothing, even if onEnd outlasts the grace', async () => {
  await start(async ({ AtomicLoop, raise, say, require }) => {
    const onEnd = () => require('node:timers/promises').setTimeout(400);
    const loop = new AtomicLoop({ graceMs: 300, onEnd });
    const { cancelSignal } = loop;
    raise('TERM');
    await loop.close();
    say(loop.cancelled, cancelSignal.aborted, loop.abortSignal.aborted);
  }).ends([false, false, true], 'SIGTERM');
});

test('with graceMs the first repeat cancels, its echo does nothing, and the next kills', async () => {
  const child = await interrupt('SIGINT', ({ AtomicLoop, raise, say }) => {
    const loop = new AtomicLoop({ graceMs: Infinity, forceOnRepeat: true });
    say('ready');
    while (loop.run);
    say(loop.cancelled);
    while (!loop.cancelled);
    raise('INT');
    say('cancelled');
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
  ['TERM', ['saved'], 'SIGTERM'],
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
  }).ends(
    ['true, true, true,', 'false,SIGTERM true, true,', true, 'false,SIGTERM true, true,'],
    'SIGTERM',
  );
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
