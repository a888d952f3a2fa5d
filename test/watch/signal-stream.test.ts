import { describe, expect, test } from 'vitest';

import { interrupt, PLACES, start } from '../support/child';

describe.each(PLACES)('in %s', (place) => {
  test('pending gives what has arrived, in order, as signals are added and removed', async () => {
    await start(
      ({ SignalStream, raise, say, codeOf }) => {
        const stream = new SignalStream(['TERM', 'HUP']);
        const names = () => stream.pending().map((event) => event.signal);
        stream.add('INT');
        say(codeOf(() => stream.add(['USR2', 'KILL'])));
        ['TERM', 'HUP', 'INT', 'TERM'].forEach((signal) => raise(signal));
        stream.remove(['HUP', 'QUIT']);
        say(names(), names(), stream.wait(1));
        raise('HUP');
      },
      { place },
    ).ends(['EINVAL', ['SIGTERM', 'SIGHUP', 'SIGINT', 'SIGTERM'], [], []], 'SIGHUP');
  });

  test.each(['wait', 'forever', 'for await'])(
    '%s waits for another process, and break leaves it open',
    async (data) => {
      const child = await interrupt(
        'SIGUSR2',
        async ({ SignalStream, say, data }) => {
          const stream = new SignalStream('USR2');
          for (const word of ['ready', 'again']) {
            say(word);
            const events =
              data === 'for await' ? stream : data === 'wait' ? stream.wait() : stream.forever();
            for await (const event of events) {
              say(event.pid);
              break;
            }
          }
          say(stream.closed);
        },
        { place, data },
      );
      await child.says(process.pid);
      await child.says('again');
      child.kill('SIGUSR2');
      await child.ends([process.pid, false]);
    },
  );

  test('readers share the events, and end once they have drained a closed stream', async () => {
    await start(
      async ({ SignalStream, raise, say, codeOf }) => {
        const stream = new SignalStream('USR2');
        const read = async () => {
          let count = 0;
          for await (const event of stream) count += event.count;
          return count;
        };
        const readers = [read(), read()];
        for (let sent = 0; sent < 6; sent++) raise('USR2');
        stream[Symbol.dispose]();
        const counts = await Promise.all(readers);
        say(counts[0] + counts[1], counts.includes(0));
        say(
          stream.closed,
          stream.wait(),
          [...stream.forever()],
          codeOf(() => stream.add('HUP')),
        );
      },
      { place },
    ).ends([6, false, true, [], [], 'ERR_INVALID_STATE']);
  });
});

test('close ends a reader that is waiting, and lets the process exit', async () => {
  await start(async ({ SignalStream, say }) => {
    const stream = new SignalStream('USR2');
    setImmediate(() => stream.close());
    for await (const event of stream) say(event);
    say('ended');
  }).ends(['ended']);
});

test('beyond 1,024 events a signal is counted, and hides no other', async () => {
  await start(({ SignalStream, raise, say }) => {
    const stream = new SignalStream(['USR2', 'TERM']);
    for (let sent = 0; sent < 20_000; sent++) raise('USR2');
    raise('TERM');
    const events = stream.pending();
    say(
      events.length,
      events.slice(-3).map(({ signal, count }) => [signal, count]),
    );
  }).ends([
    1025,
    [
      ['SIGUSR2', 1],
      ['SIGUSR2', 20_000 - 1023],
      ['SIGTERM', 1],
    ],
  ]);
});

test('a flood from another process hides SIGTERM from neither a loop nor a listener', async () => {
  const child = start(({ AtomicLoop, bsdSignal, say }) => {
    let floods = 0;
    bsdSignal('USR2', () => {});
    process.on('SIGUSR2', () => floods++);
    process.on('SIGTERM', () => say(floods));
    AtomicLoop.with((loop) => {
      say('ready');
      while (loop.run);
    });
  });
  await child.says('ready');
  for (let sent = 0; sent < 20_000; sent++) child.kill('SIGUSR2');
  child.kill('SIGTERM');
  const { said, end } = await child.outcome();
  expect([said.length, end]).toEqual([1, 'SIGTERM']);
  expect(said[0]).toBeLessThanOrEqual(1024);
});
