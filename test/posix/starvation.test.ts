// Sections and loops that follow one another must not keep listeners and callbacks waiting.
import { describe, expect, test } from 'vitest';

import { interrupt, MAIN, start } from '../support/child';

describe.each(['a ready promise', 'the event loop'])('with jobs that await %s', (awaits) => {
  test.each([
    ['critical', 0],
    ['a failing critical', 0],
    ['await using', 0],
    ['AtomicLoop.with', 1],
    ['await using of a loop', 1],
  ])('a listener stops one %s after another', async (way, further) => {
    await start(
      async ({ AtomicLoop, critical, blockSignals, kill, say, turn, data }) => {
        let [stop, jobs] = [false, 0];
        process.on('SIGTERM', () => (stop = true));
        const job = async () => {
          if (++jobs === 3) kill(process.pid, 'TERM');
          if (data.awaits === 'the event loop') await turn();
        };
        const using = (resource) => job().then(() => resource[Symbol.asyncDispose]());
        const ways = {
          critical: () => critical(job),
          'a failing critical': () =>
            critical(() => job().then(() => Promise.reject())).catch(Boolean),
          'await using': () => using(blockSignals()),
          'AtomicLoop.with': () => AtomicLoop.with(job),
          'await using of a loop': () => using(new AtomicLoop()),
        };
        while (!stop && jobs < 100) await ways[data.way]();
        say(jobs - 3);
      },
      { data: { way, awaits } },
    ).ends([further], /with|loop/.test(way) ? 'SIGTERM' : 0);
  });
});

test('a section waits one turn for listeners and no more, whoever else holds the signal', async () => {
  await start(async ({ critical, blockSignals, raise, say }) => {
    process.on('SIGTERM', () => say('listener'));
    let block;
    await critical(async () => {
      raise('TERM');
      process.nextTick(() => (block = blockSignals()));
    });
    say('settled');
    await critical(async () => {});
    say('settled again');
    block.close();
  }).ends(['settled', 'settled again', 'listener']);
});

describe.each(['a handler', 'a listener'])(
  "a worker's sections and %s of the main thread",
  (way) => {
    const program = async (kit) => {
      const { bsdSignal, worker, once, say, data, until } = kit;
      const shared = new Int32Array(new SharedArrayBuffer(8)); // sections begun, callbacks run
      const callback = () => Atomics.add(shared, 1, 1);
      if (data.way === 'a handler') bsdSignal('TERM', callback);
      else process.on('SIGTERM', callback);
      const job = ({ critical, AtomicLoop, raise, post, until, data: { shared, scope, busy } }) => {
        const protect = scope === 'sections' ? critical : AtomicLoop.with;
        const waited = [];
        for (let round = 0; waited.length < 5; round++) {
          const begunAt = performance.now();
          protect(() => raise('TERM'));
          let further = 0;
          for (; Atomics.load(shared, 1) <= round && further < 2000; further++) protect(() => {});
          // The worker waits for 40 ms at most, so a round in which the machine stalls proves nothing.
          if (busy || performance.now() - begunAt < 40) waited.push(further);
          if (!busy) until(() => Atomics.load(shared, 1) > round);
        }
        Atomics.store(shared, 0, 1);
        post(busy ? waited : Math.max(...waited));
      };
      const thread = worker(job, { shared, ...data });
      if (data.busy) until(() => Atomics.load(shared, 0));
      say(...(await once(thread, 'message')));
    };

    test.each(way === 'a handler' ? ['sections'] : ['sections', 'loops'])(
      'an idle thread runs it within two %s',
      async (scope) => {
        expect(await start(program, { data: { way, scope } }).next()).toBeLessThanOrEqual(2);
      },
    );

    // 10,000 waits of 40 ms would outlast the test.
    test('a busy thread is waited for once for each signal', async () => {
      await start(program, { data: { way, scope: 'sections', busy: true } }).ends([
        Array(5).fill(2000),
      ]);
    });
  },
);

test.each([
  ['the first section', 'before', MAIN],
  ['the first section', 'after', MAIN],
  ['a section of a worker', 'after', 'a worker'],
])(
  'a signal that libuv queued before %s waits for its end (loaded %s the listener)',
  async (_, loaded, place) => {
    await start(
      async ({ require, say, turn, worker, until, data }) => {
        if (data.loaded === 'before') require('sigaction');
        process.on('SIGTERM', () => {
          say('listener');
          process.exit(3);
        });
        const { critical } = require('sigaction');
        process.kill(process.pid, 'SIGTERM');
        if (data.place === 'a worker') {
          const gate = new Int32Array(new SharedArrayBuffer(4));
          const job = ({ critical, data, say }) =>
            critical(() => Atomics.wait(data, Atomics.add(data, 0, 1), 1) && say('finished'));
          worker(job, gate);
          until(() => Atomics.load(gate, 0));
          await turn();
          Atomics.store(gate, 0, 2);
          Atomics.notify(gate, 0);
        } else await critical(() => turn().then(() => say('finished')));
      },
      { data: { loaded, place } },
    ).ends(['finished', 'listener'], 3);
  },
);

test('an outside SIGTERM ends a hot loop of async sections through its listener', async () => {
  const child = await interrupt('SIGTERM', async ({ critical, say }) => {
    let stop = false;
    process.on('SIGTERM', () => (stop = true));
    for (let round = 0; !stop; round++) await critical(async () => round === 1000 && say('ready'));
  });
  await child.ends([]);
});
