import { describe, expect, test } from 'vitest';

import { interrupt, PLACES, start } from '../support/child';

describe.each(PLACES)('in %s', (place) => {
  test('sigwait takes a pending signal, lowest first, instead of delivering it', async () => {
    await start(
      ({ sigwait, critical, bsdSignal, raise, say, sigpending }) => {
        bsdSignal('INT', () => say('delivered'));
        critical(() => {
          raise('TERM');
          raise('INT');
          say(
            Array.from({ length: 3 }, () => sigwait(['TERM', 'INT'], 0)?.signal),
            sigpending(),
          );
        });
        say(sigwait('TERM', 5));
      },
      { place },
    ).ends([['SIGINT', 'SIGTERM', null], [], null]);
  });

  test('sigwait takes the next signal from another process, blocked or not', async () => {
    const child = await interrupt(
      'SIGTERM',
      ({ sigwait, critical, bsdSignal, setitimer, ITIMER_REAL, SIG_IGN, say }) => {
        critical(() => {
          say('ready');
          say(sigwait('TERM').pid);
        });
        bsdSignal('ALRM', SIG_IGN);
        setitimer(ITIMER_REAL, { valueMs: 5, intervalMs: 5 });
        say(sigwait('ALRM').cause);
        setitimer(ITIMER_REAL, { valueMs: 0 });
      },
      { place },
    );
    await child.ends([process.pid, 'timer']);
  });

  test('sigwait takes what the kernel holds, and leaves the kernel mask as it was', async () => {
    await start(
      ({ sigwait, pthreadSigmask, SIG_BLOCK, raise, say }) => {
        pthreadSigmask(SIG_BLOCK, 'USR2');
        raise('USR2');
        say(sigwait('USR2').signal, pthreadSigmask(SIG_BLOCK));
      },
      { place },
    ).ends(['SIGUSR2', ['SIGUSR2']]);
  });

  test('sigsuspend misses none of 2,000 signals that race with it, and puts the mask back', async () => {
    const child = start(
      ({ sigsuspend, sigprocmask, SIG_BLOCK, bsdSignal, say }) => {
        let handled = 0;
        bsdSignal('USR2', () => handled++);
        sigprocmask(SIG_BLOCK, 'USR2');
        while (handled < 2000) {
          say(handled);
          sigsuspend([]);
        }
        say(sigprocmask(SIG_BLOCK));
      },
      { place },
    );
    for (let round = 0; round < 2000; round++) {
      await child.says(round);
      child.kill('SIGUSR2');
    }
    await child.ends([['SIGUSR2']]);
  });

  test('sigsuspend lets a fatal signal kill, and holds the ones in its mask', async () => {
    const child = await interrupt(
      'SIGHUP',
      ({ sigsuspend, sigprocmask, SIG_BLOCK, say }) => {
        sigprocmask(SIG_BLOCK, ['HUP', 'TERM']);
        say('ready');
        sigsuspend('HUP');
        say('returned');
      },
      { place },
    );
    child.kill('SIGTERM');
    await child.ends([], 'SIGTERM');
  });

  test('pause is false after its timeout, and true once the callback has run', async () => {
    const child = await interrupt(
      'SIGUSR2',
      ({ pause, bsdSignal, say }) => {
        bsdSignal('USR2', () => say('handled'));
        const early = pause(5);
        say('ready');
        say(pause(), early);
      },
      { place },
    );
    await child.ends(['handled', true, false]);
  });

  test('pause counts a signal that came just after a poll, once', async () => {
    await start(
      ({ pause, SignalHandler, AtomicLoop, raise, kill, until, say }) => {
        const handler = new SignalHandler();
        raise('USR1');
        say(pause(), pause(1), handler());
        const loop = new AtomicLoop({ signals: 'HUP' });
        kill(process.pid, 'HUP');
        until(() => loop.interruptedBy);
        say(pause());
      },
      { place },
    ).ends([true, false, 1, true], 'SIGHUP');
  });
});

test('pause returns for a signal that only a process.on listener wants', async () => {
  await start(({ pause, setitimer, ITIMER_REAL, say }) => {
    const listener = () => {
      say('listener');
      process.exit();
    };
    process.on('SIGALRM', listener);
    setitimer(ITIMER_REAL, { valueMs: 20, intervalMs: 20 });
    say(pause());
  }).ends([true, 'listener']);
});

test('a wait inside a handler runs a callback that was already due', async () => {
  await start(({ bsdSignal, sigsuspend, kill, say }) => {
    bsdSignal('USR2', () => say('inner'));
    bsdSignal('HUP', () => {
      sigsuspend([]);
      say('outer');
    });
    kill(process.pid, 'HUP');
    kill(process.pid, 'USR2');
  }).ends(['inner', 'outer']);
});

test('a wait sleeps rather than spins', async () => {
  const child = start(({ pause, sigwait, SignalStream, AtomicLoop, say }) => {
    const [stream, loop] = [new SignalStream('HUP'), new AtomicLoop()];
    const before = process.cpuUsage();
    pause(200);
    sigwait('USR2', 200);
    stream.wait(200);
    loop.sleepSync(200);
    const { user, system } = process.cpuUsage(before);
    say((user + system) / 1000);
  });
  // CPU time, which does not grow with the machine's load. One spinning wait would take 200 ms.
  expect(await child.next()).toBeLessThan(100);
});

test.each([
  'sigwait("HUP")',
  'sigsuspend([])',
  'pause()',
  'sigpause(0)',
  'SignalStream',
  'AtomicLoop',
])('terminate() ends a worker that waits in %s', async (data) => {
  await start(
    async ({ worker, once, data, say }) => {
      const thread = worker((kit) => {
        kit.post('waiting');
        if (kit.data === 'SignalStream') new kit.SignalStream('HUP').wait();
        else if (kit.data === 'AtomicLoop') new kit.AtomicLoop().sleepSync(Infinity);
        else new Function('kit', `kit.${kit.data}`)(kit);
        kit.say('returned');
      }, data);
      await once(thread, 'message');
      await new Promise((resolve) => setTimeout(resolve, 50)); // any moment will do; this is a likely one
      say(await thread.terminate());
    },
    { data },
  ).ends([1]);
});
