// Loops beside sections that never all end at once, or that never end.
import { setTimeout as sleep } from 'node:timers/promises';

import { describe, expect, test } from 'vitest';

import { interrupt, PLACES, start } from '../support/child';

describe.each(PLACES)('in %s', (place) => {
  test('two lanes of overlapping sections stop, and no section is cut', async () => {
    const child = await interrupt(
      'SIGTERM',
      async ({ AtomicLoop, critical, say, eventually }) => {
        // A section ends only once the other lane has opened a newer one, or has stopped.
        let [begun, ended, lanes] = [0, 0, 2];
        const job = async () => {
          const mine = ++begun;
          if (mine === 5) say('ready');
          await eventually(() => begun > mine || lanes < 2);
          ended++;
        };
        const lane = async (loop) => {
          while (loop.run) await critical(job);
          lanes--;
        };
        await AtomicLoop.with((loop) => Promise.all([lane(loop), lane(loop)]), { onEnd: say });
        say(begun === ended);
      },
      { place },
    );
    await child.ends([true, true], 'SIGTERM');
  });

  test('a loop waits for the older sections alone, and all else waits for the newer too', async () => {
    await start(
      async ({ AtomicLoop, blockSignals, bsdSignal, SignalStream, raise, say, turn }) => {
        const loop = new AtomicLoop((_, event) => say(`onSignal ${event.count}`));
        bsdSignal('TERM', (_, event) => say(`action ${event.count}`));
        const stream = new SignalStream('TERM');
        const { abortSignal } = loop;
        const older = blockSignals();
        raise('TERM');
        const newer = blockSignals();
        const slept = loop.sleep(1e9);
        await turn();
        say([loop.run, abortSignal.aborted]);
        older.close();
        say([await slept, abortSignal.aborted, loop.interruptedBy.signal, stream.pending()]);
        raise('TERM');
        newer.close();
        say(stream.pending().map((event) => event.count));
      },
      { place },
    ).ends(
      [[true, false], [false, true, 'SIGTERM', []], 'onSignal 1', 'onSignal 1', 'action 2', [2]],
      'SIGTERM',
    );
  });

  describe.each(['a section', 'onEnd'])('stuck in %s', (where) => {
    const stuck = ({ AtomicLoop, critical, say, data: { where, options } }) => {
      const hang = () => {
        for (say('ready'); ;);
      };
      if (where === 'onEnd') AtomicLoop.with(() => {}, { ...options, onEnd: hang });
      else AtomicLoop.with(() => critical(hang), options);
    };

    test('the deadline kills', async () => {
      const data = { where, options: { deadlineMs: 50 } };
      await (await interrupt('SIGTERM', stuck, { place, data })).ends([], 'SIGTERM');
    });

    test('the notice appears, and a repeat kills', async () => {
      const data = { where, options: { notice: 'stopping', forceOnRepeat: true } };
      const child = await interrupt('SIGINT', stuck, { place, data });
      await child.printed(/stopping/);
      await sleep(300); // past the window in which a repeat is an echo
      child.kill('SIGINT');
      await child.ends([], 'SIGINT');
      expect(child.output).toBe('stopping\n');
    });
  });
});

test('a signal that a loop has taken neither kills nor stops a later loop when the sections end', async () => {
  await start(({ AtomicLoop, blockSignals, raise, say }) => {
    const [loop, older] = [new AtomicLoop({ onEnd: say }), blockSignals()];
    raise('TERM');
    const newer = blockSignals();
    older.close();
    loop.close();
    const later = new AtomicLoop();
    newer.close();
    say(later.run);
  }).ends([true, true], 'SIGTERM');
});

test('a loop that ends uninterrupted leaves a held signal to act after it', async () => {
  await start(async ({ AtomicLoop, blockSignals, raise, say, turn }) => {
    const older = blockSignals();
    await AtomicLoop.with(async () => raise('TERM'), {
      onEnd: (flag) => turn(older.close()).then(() => say(flag)),
    });
    say('survived');
  }).ends([false], 'SIGTERM');
});

test('a held signal that sigwait takes starts no deadline after all', async () => {
  await start(({ AtomicLoop, critical, raise, sigwait, say }) => {
    const loop = new AtomicLoop({ deadlineMs: 400 });
    critical(() => sigwait('TERM', raise('TERM')));
    say(loop.sleepSync(600));
  }).ends([true]);
});

test('a signal that was queued for listeners stops a later loop that is never free of sections', async () => {
  await start(async ({ AtomicLoop, critical, blockSignals, kill, say }) => {
    process.on('SIGTERM', () => say('listener'));
    critical(() => {});
    kill(process.pid, 'TERM');
    const block = blockSignals();
    await AtomicLoop.with(async (loop) => say(await loop.sleep(1e9)));
    block.close();
  }).ends([false, 'listener'], 'SIGTERM');
});

test.each(['after', 'before'])(
  'stopOn stops a nested loop that opens %s the signal',
  async (data) => {
    await start(
      ({ AtomicLoop, kill, say, data }) => {
        const outer = new AtomicLoop();
        if (data === 'after') kill(process.pid, 'TERM');
        const inner = new AtomicLoop({ stopOn: outer.abortSignal, signals: 'HUP' });
        if (data === 'before') kill(process.pid, 'TERM');
        say(inner.run, new AtomicLoop().run);
      },
      { data },
    ).ends([false, true], 'SIGTERM');
  },
);

test('onSignal waits for a newer section even when its loop closes first', async () => {
  await start(async ({ AtomicLoop, blockSignals, raise, say, turn, pause }) => {
    const loop = new AtomicLoop({ onSignal: () => say('onSignal'), onEnd: say, deadlineMs: 300 });
    const older = blockSignals();
    raise('TERM');
    const newer = blockSignals();
    older.close();
    loop.close();
    await turn();
    say(pause(400)); // its deadline has ended with it
    newer.close();
  }).ends([true, false, 'onSignal'], 'SIGTERM');
});
