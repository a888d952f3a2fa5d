// Overlapping sections with no loop.
import { describe, expect, test } from 'vitest';

import { interrupt, PLACES, start } from '../support/child';

// A section ends once the other lane has opened a newer one, or is waiting to.
const lanes = async ({ critical, say, data: { fair, listens }, eventually, sigpending }) => {
  let [asked, open, stop] = [0, 0, false];
  if (listens)
    process.on('SIGTERM', () => {
      say(`heard with ${open} open`);
      stop = true;
    });
  const job = async () => {
    const mine = asked;
    if (++open && mine === 5) say('ready');
    await eventually(() => asked > mine || (fair && sigpending().size > 0));
    if (--open === 0 && !listens) say('none open');
  };
  const lane = async () => {
    while (!stop) await critical(() => stop || job(), { fair: asked++ >= 0 && fair });
  };
  await Promise.all([lane(), lane()]);
};

describe.each(PLACES)('two lanes in %s', (place) => {
  test('with fair, the open sections finish and the signal kills', async () => {
    const child = await interrupt('SIGTERM', lanes, { place, data: { fair: true } });
    await child.ends(['none open'], 'SIGTERM');
    expect(child.output).toBe('');
  });

  test('without it, there is one warning', async () => {
    const child = await interrupt('SIGTERM', lanes, { place, data: { fair: false } });
    await child.printed(/SIGTERM.*fair.*AtomicLoop.*\n/);
    child.kill('SIGKILL');
    await child.ends([], 'SIGKILL');
    expect(child.output.split('\n')).toHaveLength(2);
  });
});

test('with fair, listeners hear before the next section starts', async () => {
  const child = await interrupt('SIGTERM', lanes, { data: { fair: true, listens: true } });
  await child.ends(['heard with 0 open']);
});

test('a fair section starts at once when nothing waits, and always gives a promise', async () => {
  await start(async ({ critical, blockSignals, raise, say }) => {
    blockSignals('HUP');
    raise('HUP');
    const options = { fair: true, signals: 'TERM' };
    const result = critical(() => {
      say('started');
      return 1;
    }, options);
    say(result instanceof Promise, await result);
    await critical(() => JSON.parse('{'), options).catch((error) => say(error.name));
  }).ends(['started', true, 1, 'SyntaxError']);
});

test("a fair section waits for another thread's section, and is woken by its end", async () => {
  await start(async ({ critical, watchSignals, worker, once, raise, say, turn, fs, folder }) => {
    watchSignals('TERM', () => say('delivered'));
    const thread = worker(({ critical, post, hear }) => critical(() => hear(post())));
    await once(thread, 'message');
    raise('TERM');
    const section = critical(() => say('started'), { fair: true });
    await turn();
    say('waiting');
    thread.unref();
    fs.writeFileSync(`${folder}/in`, '.');
    await section;
  }).ends(['waiting', 'delivered', 'started']);
});

test.each(['one long section', 'a loop that takes it'])('%s gives no warning', async (data) => {
  const child = start(
    ({ AtomicLoop, blockSignals, raise, data }) => {
      if (data !== 'one long section') new AtomicLoop();
      const older = blockSignals();
      raise('TERM');
      blockSignals();
      if (data !== 'one long section') older.close();
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1300);
    },
    { data },
  );
  await child.ends([], data === 'one long section' ? 0 : 'SIGTERM');
  expect(child.output).toBe('');
});

test('a fair section in onEnd does not wait for the signal that the closing loop holds', async () => {
  await start(async ({ AtomicLoop, critical, raise, say }) => {
    const onEnd = () => {
      raise('TERM');
      return critical(() => say('saved'), { fair: true });
    };
    await AtomicLoop.with(async () => {}, { onEnd });
  }).ends(['saved'], 'SIGTERM');
});

test("a fair section does wait for a signal that another thread's synchronous onEnd holds", async () => {
  await start(async ({ critical, bsdSignal, raise, say, worker, once, turn, fs, folder }) => {
    bsdSignal('TERM', () => say('delivered'));
    const thread = worker(({ AtomicLoop, post, hear }) => {
      AtomicLoop.with(() => {}, { onEnd: () => hear(post()) });
    });
    await once(thread, 'message');
    raise('TERM');
    const section = critical(() => say('started'), { fair: true });
    await turn();
    say('waiting');
    fs.writeFileSync(`${folder}/in`, '.');
    await section;
  }).ends(['waiting', 'delivered', 'started']);
});

test('a second signal gets the warning, though a loop that has closed took the first', async () => {
  const child = start(({ AtomicLoop, blockSignals, raise, hear }) => {
    let block = blockSignals();
    const signalAndOverlap = () => {
      raise('TERM');
      const older = block;
      block = blockSignals();
      older.close();
    };
    AtomicLoop.with(signalAndOverlap);
    signalAndOverlap();
    hear();
  });
  await child.printed(/SIGTERM.*fair/);
});
