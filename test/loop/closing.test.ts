// A signal that comes while a loop runs onEnd(false).
import { describe, expect, test } from 'vitest';

import { interrupt, PLACES, start } from '../support/child';

test.each(PLACES)('in %s, SIGTERM ends a loop that the onEnd of main waits for', async (place) => {
  const child = await interrupt(
    'SIGTERM',
    async ({ AtomicLoop, say }) => {
      const second = AtomicLoop.with((loop) => loop.sleep(1e9), { onEnd: say });
      await AtomicLoop.main(async () => {}, {
        onEnd: (flag) => {
          say('ready');
          return second.then(() => say(flag));
        },
      });
    },
    { place },
  );
  await child.ends([true, false], 'SIGTERM');
});

test('an older loop takes it at once, and a clean-up loop, a listener and a handler wait', async () => {
  await start(async ({ AtomicLoop, bsdSignal, raise, say, turn }) => {
    process.on('SIGTERM', () => say('listener'));
    bsdSignal('TERM', () => say('handler'));
    const older = new AtomicLoop({ onSignal: () => say('onSignal') });
    let cleanUp;
    const onEnd = async () => {
      cleanUp = new AtomicLoop();
      raise('TERM');
      say(older.run);
      older.close();
      await turn();
      say(cleanUp.run);
    };
    await AtomicLoop.with(async () => {}, { onEnd });
    say(cleanUp.run);
    cleanUp.close();
  }).ends(['onSignal', false, true, 'handler', false, 'listener'], 'SIGTERM');
});

test('with only a clean-up loop open, it kills when onEnd is done', async () => {
  await start(({ AtomicLoop, raise, say }) => {
    const onEnd = () =>
      AtomicLoop.with((loop) => {
        raise('TERM');
        say(loop.run);
      });
    AtomicLoop.with(() => {}, { onEnd });
    say('survived');
  }).ends([true], 'SIGTERM');
});

describe('four lanes of loops whose async onEnds always overlap', () => {
  // An onEnd is done only once another lane has begun a later one, or the lanes are stopping.
  const lanes = async ({ AtomicLoop, bsdSignal, critical, say, eventually, turn, data }) => {
    let [begun, stop] = [0, false];
    if (data === 'handler') bsdSignal('TERM', () => (stop = true));
    const onEnd = async () => {
      const mine = ++begun;
      if (mine === 8) say('ready');
      await critical(turn, { fair: true });
      await eventually(() => begun > mine || stop);
    };
    const job = async (loop) => {
      if (data === 'inherit' && !loop.run) stop = true;
      await turn();
      return data === 'inherit' ? loop.run : !stop;
    };
    const lane = async () => {
      while (await AtomicLoop.with(job, { onEnd, inherit: data === 'inherit' }));
      say('stopped');
      stop = true;
    };
    await Promise.all([lane(), lane(), lane(), lane()]);
  };

  test.each(['inherit', 'handler'])('all stop through %s', async (data) => {
    await (await interrupt('SIGTERM', lanes, { data })).ends(Array(4).fill('stopped'), 'SIGTERM');
  });
});

test("a synchronous onEnd that waits for another thread's fair section ends", async () => {
  const child = start(async ({ critical, raise, say, worker, once, stayAlive }) => {
    const gate = new Int32Array(new SharedArrayBuffer(4));
    const job = ({ AtomicLoop, post, say, data }) => {
      AtomicLoop.with(() => {}, {
        onEnd: () => {
          post();
          Atomics.wait(data, 0, 0);
          say('saved');
        },
      });
    };
    await once(worker(job, gate), 'message');
    stayAlive(raise('TERM'));
    await critical(
      () => {
        say('started');
        Atomics.notify(gate, 0, ++gate[0]);
      },
      { fair: true },
    );
  });
  await child.ends(['started', 'saved'], 'SIGTERM');
  expect(child.output).toBe('');
});
