import { describe, expect, test } from 'vitest';

import { interrupt, PLACES, start } from '../support/child';
import { eventually, needsLinux, stateOf } from '../support/host';

describe.each(PLACES)('in %s', (place) => {
  test('a handler stays installed, and hears who sent the signal', async () => {
    const child = start(
      ({ bsdSignal, SIG_DFL, say, stayAlive }) => {
        say(bsdSignal('USR2', (signal, event) => say({ name: signal, ...event })) === SIG_DFL);
        stayAlive();
      },
      { place },
    );
    await child.says(true);
    for (let round = 0; round < 3; round++) {
      child.kill('SIGUSR2');
      const sender = { cause: 'user', pid: process.pid, uid: process.getuid(), count: 1 };
      expect(await child.next()).toMatchObject({ name: 'SIGUSR2', signal: 'SIGUSR2', ...sender });
    }
  });

  test('a handler is not re-entered, and has run for every raise when the first returns', async () => {
    await start(
      ({ bsdSignal, raise, say }) => {
        let [calls, depth, deepest] = [0, 0, 0];
        bsdSignal('USR2', () => {
          deepest = Math.max(deepest, ++depth);
          if (++calls < 20_000) raise('USR2');
          depth--;
        });
        raise('USR2');
        say(calls, deepest);
      },
      { place },
    ).ends([20_000, 1]);
  });

  test('SA_NODEFER lets a handler be re-entered', async () => {
    await start(
      ({ sigaction, SA_NODEFER, raise, say }) => {
        let calls = 0;
        const handler = () => {
          const call = ++calls;
          if (call === 1) raise('USR2');
          say(call);
        };
        sigaction('USR2', { handler, flags: SA_NODEFER });
        raise('USR2');
      },
      { place },
    ).ends([2, 1]);
  });

  test('the mask holds other signals while the handler runs, and is put back after', async () => {
    await start(
      ({ sigaction, bsdSignal, raise, say, sigprocmask, SIG_BLOCK, sigpending }) => {
        bsdSignal('HUP', (signal) => say(signal));
        const handler = () => {
          raise('HUP');
          say(sigprocmask(SIG_BLOCK, 'QUIT'), sigpending());
        };
        sigaction('USR2', { handler, mask: ['HUP', 'KILL'] });
        raise('USR2');
        say(sigprocmask(SIG_BLOCK));
      },
      { place },
    ).ends([['SIGHUP', 'SIGUSR2'], ['SIGHUP'], 'SIGHUP', []]);
  });

  test('with SA_RESETHAND a second signal kills a busy process', async () => {
    const child = await interrupt(
      'SIGTERM',
      ({ sigaction, SA_RESETHAND, SIG_DFL, say, until }) => {
        sigaction('TERM', { handler: () => say('handled'), flags: SA_RESETHAND });
        say('ready');
        until(() => sigaction('TERM').handler === SIG_DFL);
        say('reset');
        for (;;);
      },
      { place },
    );
    await child.says('reset');
    child.kill('SIGTERM');
    await child.ends([], 'SIGTERM');
  });

  test('a previous action can be queried and passed back', async () => {
    await start(
      async ({ sigaction, SA_NODEFER, SIG_DFL, SIG_IGN, say, dispositions, eventually }) => {
        const before = dispositions();
        const handler = () => {};
        const first = sigaction('INT', { handler, flags: SA_NODEFER, mask: ['term', 1] });
        const second = sigaction('INT', { handler: SIG_IGN });
        say(first.handler === SIG_DFL, second.handler === handler, second.flags, second.mask);
        say(sigaction('INT').handler === SIG_IGN, sigaction('INT').flags);
        sigaction('INT', first);
        say(await eventually(() => dispositions() === before));
      },
      { place },
    ).ends([true, true, 4, ['SIGHUP', 'SIGTERM'], true, 1, true]);
  });

  test('a callback that is due runs before the thread exits by itself', async () => {
    const child = await interrupt(
      'SIGTERM',
      ({ bsdSignal, SignalStream, say }) => {
        bsdSignal('TERM', (signal) => say(signal));
        const stream = new SignalStream('TERM');
        say('ready');
        stream.wait();
        say('last line');
      },
      { place },
    );
    await child.ends(['last line', 'SIGTERM']);
  });

  test('an error in a callback is an uncaughtException, and the others still run', async () => {
    await start(
      ({ bsdSignal, watchSignals, raise, say }) => {
        process.on('uncaughtException', (error) => say(`uncaught ${error.message}`));
        bsdSignal('USR2', () => {
          throw new Error('oops');
        });
        watchSignals('USR2', () => say('watcher'));
        raise('USR2');
        say('raise returned');
      },
      { place },
    ).ends(['watcher', 'uncaught oops', 'raise returned']);
  });
});

describe('a blocking read', () => {
  // The test signals only once the child is asleep in read(2), and resumes it only after that.
  test.for([
    ['restarts with bsdSignal', 'bsd', 'no error'],
    ['throws EINTR without SA_RESTART', 'flags', 'EINTR'],
    ['throws EINTR after siginterrupt', 'siginterrupt', 'EINTR'],
    ['throws EINTR with bsdSignal after siginterrupt', 'earlier', 'EINTR'],
    ['restarts after siginterrupt is undone', 'undone', 'no error'],
    ['throws EINTR with allowInterrupt', 'allowInterrupt', 'EINTR'],
    ['restarts while the signal is blocked', 'blocked', 'no error'],
  ])('%s', async ([, data, outcome], context) => {
    needsLinux(context, 'a state for the main thread alone');
    const child = start(
      (kit) => {
        const { say, data, codeOf, hear } = kit;
        const handler = () => {};
        if (data === 'earlier') kit.siginterrupt('USR2', true);
        kit.bsdSignal('USR2', handler);
        if (data === 'flags' || data === 'blocked') kit.sigaction('USR2', { handler, flags: 0 });
        if (data === 'siginterrupt' || data === 'undone') kit.siginterrupt('USR2', true);
        if (data === 'undone') kit.siginterrupt('USR2', false);
        if (data === 'allowInterrupt') kit.signals.usr2(handler, { allowInterrupt: true });
        if (data === 'blocked') kit.blockSignals('USR2');
        say('ready');
        say(codeOf(hear));
      },
      { data },
    );
    await child.says('ready');
    await eventually(() => child.isBlockedInRead());
    child.kill('SIGUSR2');
    await eventually(() => !child.hasPendingSignal());
    if (outcome !== 'EINTR') child.resume();
    await child.ends([outcome]);
  });
});

test('bsdSignal follows the latest siginterrupt of any thread, and sigaction does not', async () => {
  await start(async ({ bsdSignal, sigaction, siginterrupt, worker, once, say }) => {
    const flagsAfter = (set) => {
      set();
      say(sigaction('ALRM').flags);
    };
    await once(
      worker(({ siginterrupt }) => siginterrupt('ALRM', true)),
      'exit',
    );
    flagsAfter(() => sigaction('ALRM', { handler: say }));
    flagsAfter(() => bsdSignal('ALRM', say));
    siginterrupt('ALRM', false);
    flagsAfter(() => bsdSignal('ALRM', say));
  }).ends([1, 0, 1]);
});

test('an uncaught error from a callback on the event loop ends the process', async () => {
  const child = await interrupt('SIGUSR2', ({ bsdSignal, say, stayAlive }) => {
    bsdSignal('USR2', () => {
      throw new Error('from the handler');
    });
    stayAlive();
    say('ready');
  });
  await child.ends([], 1);
  expect(child.output).toContain('from the handler');
});

test('dispatchSignals runs what waits, and each event goes to the handler it arrived for', async () => {
  await start(({ bsdSignal, dispatchSignals, kill, say, SIG_IGN }) => {
    for (const name of ['old', 'new']) {
      bsdSignal('USR2', () => say(name));
      kill(process.pid, 'USR2');
    }
    bsdSignal('USR2', SIG_IGN);
    say('sent', dispatchSignals(), dispatchSignals());
  }).ends(['old', 'new', 'sent', 2, 0]);
});

test('a callback waits while its signal is blocked', async () => {
  await start(async ({ bsdSignal, critical, dispatchSignals, kill, say, turn }) => {
    bsdSignal('TERM', () => say('handled'));
    kill(process.pid, 'TERM');
    await critical(async () => {
      say(dispatchSignals());
      await turn();
      say('leaving');
    });
    say('left');
  }).ends([0, 'leaving', 'handled', 'left']);
});

test('SIG_IGN discards a pending signal, and so does SIG_DFL if the default ignores it', async () => {
  await start(({ bsdSignal, blockSignals, raise, say, sigpending, SIG_DFL, SIG_IGN }) => {
    blockSignals(['HUP', 'TERM', 'WINCH']);
    ['HUP', 'TERM', 'WINCH'].forEach((signal) => raise(signal));
    bsdSignal('HUP', SIG_IGN);
    bsdSignal('TERM', SIG_DFL);
    bsdSignal('WINCH', SIG_DFL);
    say(sigpending());
  }).ends([['SIGTERM']]);
});

test('subscribers and listeners still hear an ignored signal', async () => {
  await start(({ bsdSignal, watchSignals, raise, say, SIG_IGN }) => {
    bsdSignal('TERM', SIG_IGN);
    raise('TERM');
    watchSignals('TERM', () => say('subscriber'));
    process.on('SIGTERM', () => say('listener'));
    raise('TERM');
  }).ends(['subscriber', 'listener']);
});

test("Node's own handlers and listeners report as SIG_DFL, and PIPE and XFSZ as SIG_IGN", async () => {
  await start(({ sigaction, say }) => {
    process.on('SIGHUP', () => {});
    const names = ['INT', 'TERM', 'USR1', 'HUP', 'KILL', 'PIPE', 'XFSZ'];
    say(names.map((name) => sigaction(name).handler.description.slice(-3)).join());
  }).ends(['DFL,DFL,DFL,DFL,DFL,IGN,IGN']);
});

test('SA_NOCLDSTOP skips a child that stops or continues, and subscribers still hear it', async (context) => {
  needsLinux(context, 'a SIGCHLD for a continued child');
  await start(async ({ sigaction, SA_NOCLDSTOP, SignalStream, say, require, once }) => {
    const stream = new SignalStream('CHLD');
    sigaction('CHLD', {
      handler: (_, event) => say(['action', event.status]),
      flags: SA_NOCLDSTOP,
    });
    const child = require('node:child_process').spawn('sleep', ['1000']);
    for (const signal of ['SIGSTOP', 'SIGCONT', 'SIGKILL']) {
      child.kill(signal);
      const [event] = stream.wait();
      say([event.cause, event.pid === child.pid, event.status]);
    }
    await once(child, 'exit');
  }).ends([
    ['child', true, 19],
    ['child', true, 18],
    ['child', true, 9],
    ['action', 9],
  ]);
});

test('with SA_NOCLDSTOP, a child that stops and then dies while CHLD is blocked gives one call', async (context) => {
  needsLinux(context, '/proc');
  await start(
    async ({ sigaction, SA_NOCLDSTOP, critical, sigpending, until, say, require, once }) => {
      sigaction('CHLD', { handler: (_, event) => say(event.status), flags: SA_NOCLDSTOP });
      const child = require('node:child_process').spawn('sleep', ['1000']);
      const stopAndKill = () => {
        child.kill('SIGSTOP');
        until(() => sigpending().size);
        child.kill('SIGKILL');
        return once(child, 'exit');
      };
      await critical(stopAndKill, 'CHLD');
    },
  ).ends([9]);
});

describe('emulateDefault', () => {
  test.each(['SIGTERM', 'SIGUSR1', 'SIGPIPE', 'SIGKILL'])(
    'dies by %s, blocked or not',
    async (data) => {
      await start(
        ({ emulateDefault, blockSignals, pthreadSigmask, SIG_BLOCK, data, say }) => {
          blockSignals(data);
          pthreadSigmask(SIG_BLOCK, data);
          emulateDefault(data);
          say('survived');
        },
        { data },
      ).ends([], data);
    },
  );

  test('does nothing for a signal that is ignored by default', async () => {
    await start(({ emulateDefault, bsdSignal, dispatchSignals, say }) => {
      bsdSignal('WINCH', () => say('handled'));
      emulateDefault('WINCH');
      say(dispatchSignals());
    }).ends([0]);
  });

  test('stops until continued', async () => {
    const child = start(({ emulateDefault, say }) => {
      emulateDefault('STOP');
      say('continued');
    });
    await eventually(() => stateOf(child.pid) === 'T');
    child.kill('SIGCONT');
    await child.ends(['continued']);
  });
});
