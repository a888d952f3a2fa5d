import { describe, expect, test } from 'vitest';

import { interrupt, PLACES, start } from '../support/child';

describe.each(PLACES)('in %s', (place) => {
  test('ref keeps the thread alive for a signal from another process, until it is closed', async () => {
    const child = await interrupt(
      'SIGHUP',
      ({ watchSignals, say }) => {
        watchSignals('INT').ref().ref().unref();
        const source = watchSignals(['TERM', 'HUP'], (signal, event) => {
          say(signal, event.pid, source.signals);
          source[Symbol.dispose]();
        }).ref();
        setImmediate(say, 'ready');
      },
      { place },
    );
    await child.ends(['SIGHUP', process.pid, ['SIGHUP', 'SIGTERM']]);
  });

  test("signals wait while it is 'off', and 'oneshot' turns 'off' before the call", async () => {
    await start(
      async ({ watchSignals, raise, say, turn }) => {
        const source = watchSignals('TERM', () => say(`called, ${source.enabled}`), {
          enabled: 'off',
        });
        for (let sent = 0; sent < 3; sent++) raise('TERM');
        for (const mode of ['off', 'oneshot', 'on']) {
          say((source.enabled = mode));
          await turn();
        }
      },
      { place },
    ).ends(['off', 'oneshot', 'called, off', 'on', 'called, on', 'called, on']);
  });

  test('among events that wait together, lower priority runs first', async () => {
    await start(
      ({ watchSignals, critical, raise, say }) => {
        const watch = (signal, priority) => watchSignals(signal, (name) => say(name), { priority });
        const [hup] = [watch('HUP', 5), watch('INT'), watch('TERM', -5)];
        const sendAll = () => critical(() => ['HUP', 'INT', 'TERM'].forEach((name) => raise(name)));
        sendAll();
        say((hup.priority = -10));
        sendAll();
      },
      { place },
    ).ends(['SIGTERM', 'SIGINT', 'SIGHUP', -10, 'SIGHUP', 'SIGTERM', 'SIGINT']);
  });

  test.each(['on the event loop', 'in a busy thread'])(
    'a rate limit delays and never drops, %s',
    async (data) => {
      const child = start(
        ({ watchSignals, raise, dispatchSignals, until, say, data }) => {
          const begun = performance.now();
          let calls = 0;
          const handler = () => {
            say(performance.now() - begun);
            calls++;
          };
          watchSignals('HUP', handler, { rateLimit: { intervalMs: 100, burst: 2 } });
          for (let sent = 0; sent < 5; sent++) raise('HUP');
          if (data === 'in a busy thread') until(() => dispatchSignals() >= 0 && calls === 5);
        },
        { place, data },
      );
      const { said, end } = await child.outcome();
      expect([said.length, end]).toEqual([5, 0]);
      said.forEach((ms, call) => expect(ms).toBeGreaterThanOrEqual(Math.floor(call / 2) * 100));
    },
  );

  test.each(['throw', 'reject'])("a %s turns it 'off' and goes to onError", async (data) => {
    await start(
      async ({ watchSignals, raise, say, data, turn }) => {
        const fail = () => {
          throw new Error('failed');
        };
        const onError = (error) => say(error.message, source.enabled);
        const source = watchSignals('HUP', data === 'throw' ? fail : async () => fail(), {
          onError,
        });
        raise('HUP');
        await turn();
        raise('HUP');
      },
      { place, data },
    ).ends(['failed', 'off']);
  });
});

test.each(['throw new Error("unheard")', 'return Promise.reject(new Error("unheard"))'])(
  'without onError, %s ends the process',
  async (data) => {
    const child = start(
      ({ watchSignals, raise, data }) => {
        watchSignals('HUP', new Function(data)).ref();
        raise('HUP');
      },
      { data },
    );
    await child.ends([], 1);
    expect(child.output).toContain('unheard');
  },
);

test.each([
  [{}, 0],
  [{ exitCode: 7 }, 7],
])('with no handler and %j, a signal exits with %i', async (data, status) => {
  const child = await interrupt(
    'SIGTERM',
    ({ watchSignals, say, data }) => {
      watchSignals('TERM', undefined, data).ref();
      say('ready');
    },
    { data },
  );
  await child.ends([], status);
});

test('closing drops what was waiting, and gives the signal back', async () => {
  await start(async ({ watchSignals, kill, say, turn }) => {
    const source = watchSignals('TERM', () => say('called'));
    kill(process.pid, 'TERM');
    source.close();
    await turn();
    say(source.enabled);
    kill(process.pid, 'TERM');
  }).ends(['off'], 'SIGTERM');
});

test('a handler that reaches a dispatch point is not re-entered', async () => {
  await start(({ watchSignals, critical, kill, dispatchSignals, say }) => {
    let [depth, deepest] = [0, 0];
    watchSignals('HUP', () => {
      deepest = Math.max(deepest, ++depth);
      critical(() => {});
      depth--;
    });
    for (let sent = 0; sent < 100; sent++) kill(process.pid, 'HUP');
    say(dispatchSignals(), deepest);
  }).ends([100, 1]);
});

test('signals that come faster than their handler, which raises another, starve no timer', async () => {
  await start(({ watchSignals, kill, raise, say }) => {
    watchSignals('USR2', () => {});
    watchSignals('HUP', () => {
      kill(process.pid, 'HUP');
      raise('USR2');
    });
    kill(process.pid, 'HUP');
    setTimeout(() => {
      say('timer');
      process.exit();
    }, 5);
  }).ends(['timer']);
});

test('util.inspect shows the description', async () => {
  await start(({ watchSignals, require, say }) => {
    const source = watchSignals('HUP', () => {}, { description: 'reload' });
    say(require('node:util').inspect(source, { breakLength: Infinity }));
  }).ends([
    "SignalSource { description: 'reload', signals: Set(1) { 'SIGHUP' }, enabled: 'on', priority: 0 }",
  ]);
});
