import { describe, expect, test } from 'vitest';

import { interrupt, PLACES, start } from '../support/child';
import { needsCommand, needsLinux } from '../support/host';

// Keeps the thread pool and two workers busy. It is sent to the child as text.
const busyThreads = String(async ({ worker, once, require }) => {
  const hash = () => require('node:crypto').pbkdf2('a', 'b', 5000, 32, 'sha256', hash);
  for (let job = 0; job < 4; job++) hash();
  const spin = ({ post }) => {
    post('spinning');
    for (;;);
  };
  await Promise.all([worker(spin), worker(spin)].map((thread) => once(thread, 'message')));
});

test('with other threads busy, a blocked SIGTERM is pending, and kills on unblocking', async () => {
  const child = await interrupt(
    'SIGTERM',
    async (kit) => {
      const { sigprocmask, sigpending, SIG_BLOCK, SIG_UNBLOCK, say, until } = kit;
      await (0, eval)(kit.data)(kit);
      sigprocmask(SIG_BLOCK, 'TERM');
      say('ready');
      until(() => sigpending().size > 0);
      say(sigpending());
      sigprocmask(SIG_UNBLOCK, 'TERM');
      say('the next statement');
    },
    { data: busyThreads },
  );
  await child.ends([['SIGTERM']], 'SIGTERM');
});

test('with other threads busy, 10,000 self-sent signals are each pending on the next line', async () => {
  await start(
    async (kit) => {
      const { bsdSignal, critical, sigpending, say } = kit;
      await (0, eval)(kit.data)(kit);
      let [pending, handled] = [0, 0];
      bsdSignal('TERM', () => handled++);
      for (let round = 0; round < 10_000; round++) {
        critical(() => {
          process.kill(process.pid, 'SIGTERM');
          if (sigpending().has('SIGTERM') && handled === round) pending++;
        });
      }
      say(pending, handled);
      process.exit();
    },
    { data: busyThreads },
  ).ends([10_000, 10_000]);
});

test('SIGTERM in nested sections waits for the outermost, even if the inner one throws', async () => {
  const child = await interrupt(
    'SIGTERM',
    async (kit) => {
      const { critical, sigpending, say, until, codeOf } = kit;
      await (0, eval)(kit.data)(kit);
      const inner = () => {
        say('ready');
        until(() => sigpending().size > 0);
        throw new Error('inner');
      };
      critical(() =>
        say(
          codeOf(() => critical(inner)),
          sigpending(),
        ),
      );
      say('the next statement');
    },
    { data: busyThreads },
  );
  await child.ends(['inner', ['SIGTERM']], 'SIGTERM');
});

describe.each(PLACES)('in %s', (place) => {
  test.each(['SIGHUP', 'SIGINT', 'SIGTERM'])(
    'an async section holds %s until it settles',
    async (signal) => {
      const child = await interrupt(
        signal,
        async ({ critical, sigpending, say, eventually }) => {
          await critical(async () => {
            say('ready');
            await eventually(() => sigpending().size > 0);
            say('finished');
          });
          say('the next statement');
        },
        { place },
      );
      await child.ends(['finished'], signal);
    },
  );

  test("a section gives its body's result or error, and then holds nothing", async () => {
    await start(
      async ({ critical, raise, say }) => {
        say(
          critical(() => 1),
          await critical(async () => 2),
        );
        say(await critical(() => ({ then: (resolve) => resolve(3) })));
        await critical(() => Promise.reject(new Error('rejected'))).catch((error) =>
          say(error.message),
        );
        raise('TERM');
        say('survived');
      },
      { place },
    ).ends([1, 2, 3, 'rejected'], 'SIGTERM');
  });

  test('blocks are counted, end in any order, and are apart from the mask', async () => {
    await start(
      ({ blockSignals, sigprocmask, sigpending, SIG_SETMASK, SIG_UNBLOCK, raise, say }) => {
        const [first, second, third] = [blockSignals(), blockSignals('INT'), blockSignals()];
        raise('INT');
        say(sigprocmask(SIG_UNBLOCK, 'INT'), sigprocmask(SIG_SETMASK, []));
        first.close();
        first.close();
        second[Symbol.dispose]();
        say(sigpending());
        third.close();
        say('survived');
      },
      { place },
    ).ends([[], [], ['SIGINT']], 'SIGINT');
  });

  test('unblocking delivers lowest number first, and repeats of a standard signal merge', async () => {
    await start(
      ({ bsdSignal, sigprocmask, SIG_BLOCK, SIG_SETMASK, raise, say }) => {
        const names = ['TERM', 'HUP', 'INT'];
        for (const name of names) bsdSignal(name, (signal, event) => say([signal, event.count]));
        const before = sigprocmask(SIG_BLOCK, names);
        [...names, 'TERM', 'TERM'].forEach((name) => raise(name));
        say(sigprocmask(SIG_SETMASK, before));
      },
      { place },
    ).ends([
      ['SIGHUP', 1],
      ['SIGINT', 1],
      ['SIGTERM', 3],
      ['SIGHUP', 'SIGINT', 'SIGTERM'],
    ]);
  });

  test('every signal can be blocked, and is pending after a raise', async () => {
    await start(
      ({ sigprocmask, sigwait, validSignals, SIG_BLOCK, sigpending, raise, say }) => {
        sigprocmask(SIG_BLOCK, validSignals());
        const mask = sigprocmask(SIG_BLOCK);
        say(
          [...validSignals()]
            .filter((name) => !mask.has(name))
            .sort()
            .join(),
        );
        const wrong = [...mask].filter((name) => {
          raise(name);
          return [...sigpending()].join() !== name || sigwait(name, 0).signal !== name;
        });
        say(wrong);
      },
      { place },
    ).ends(['SIGBUS,SIGFPE,SIGILL,SIGKILL,SIGSEGV,SIGSTOP,SIGSYS,SIGTRAP', []]);
  });

  test('pthreadSigmask holds a raise in the kernel, where sigpending sees it', async () => {
    await start(
      ({
        pthreadSigmask,
        bsdSignal,
        sigprocmask,
        sigpending,
        SIG_BLOCK,
        SIG_UNBLOCK,
        raise,
        say,
      }) => {
        bsdSignal('USR2', () => say('handled'));
        for (const unblock of [pthreadSigmask, sigprocmask]) {
          say(pthreadSigmask(SIG_BLOCK, ['USR2', 'SEGV']));
          raise('USR2');
          say(pthreadSigmask(SIG_BLOCK), sigprocmask(SIG_BLOCK), sigpending());
          unblock(SIG_UNBLOCK, 'USR2');
        }
        pthreadSigmask(SIG_BLOCK, 'HUP');
        raise('HUP');
        bsdSignal('HUP', () => say('starting to handle it unmasked it'));
      },
      { place },
    ).ends([
      ...Array(2)
        .fill([[], ['SIGUSR2'], [], ['SIGUSR2'], 'handled'])
        .flat(),
      'starting to handle it unmasked it',
    ]);
  });

  test("the kernel's dispositions come back", async () => {
    await start(
      async ({
        critical,
        validSignals,
        AtomicLoop,
        SignalHandler,
        dispositions,
        say,
        data,
        eventually,
      }) => {
        const before = dispositions();
        // docs/limits.md says why a lone worker keeps the handler on these.
        const isGivenBack = (name) => data !== 'a lone worker' || !/PIPE|XFSZ|USR1/.test(name);
        const uses = [
          () => critical(() => {}, [...validSignals()].filter(isGivenBack)),
          () => new AtomicLoop().close(),
          () => isGivenBack('SIGUSR1') && new SignalHandler().close(),
        ];
        for (const use of uses) {
          use();
          say(await eventually(() => dispositions() === before));
        }
      },
      { place, data: place },
    ).ends([true, true, true]);
  });
});

test('a signal that is still blocked at exit is discarded, even one that a worker blocks', async () => {
  await start(async ({ blockSignals, raise, worker, once }) => {
    const thread = worker(({ blockSignals, post, stayAlive }) => {
      blockSignals('HUP');
      post(stayAlive() && 'blocked');
    });
    await once(thread, 'message');
    thread.unref();
    blockSignals('TERM');
    raise('HUP');
    raise('TERM');
  }).ends([]);
});

test('SIGCONT cancels a stop request that is pending', async () => {
  await start(({ critical, raise, say, sigpending }) => {
    critical(() => {
      raise('TSTP');
      say(sigpending());
      raise('CONT');
      say(sigpending());
    }, 'TSTP');
  }).ends([['SIGTSTP'], []]);
});

test('a section in a beforeExit listener does not keep the process going', async () => {
  await start(({ critical, say }) => {
    process.on('beforeExit', () => critical(() => say('saved')));
  }).ends(['saved']);
});

test("blocking TTOU sets the thread's kernel mask, and ignoring it is the kernel's SIG_IGN", async () => {
  await start(
    ({ critical, pthreadSigmask, SIG_BLOCK, bsdSignal, SIG_IGN, signalNumber, foreign, say }) => {
      critical(() => say(pthreadSigmask(SIG_BLOCK)), ['TTOU', 'TTIN', 'HUP']);
      say(pthreadSigmask(SIG_BLOCK));
      bsdSignal('TTOU', SIG_IGN);
      say(foreign.disposition(signalNumber('TTOU')));
    },
  ).ends([['SIGTTIN', 'SIGTTOU'], [], 1]);
});

test('a nested section, or one inside a loop on the same signals, makes no system call', async (context) => {
  needsLinux(context, 'strace');
  needsCommand(context, 'strace', '-o', '/dev/null', 'true');
  const child = start(
    ({ critical, AtomicLoop, fs }) => {
      const repeat = (signals) => {
        critical(() => {}, signals);
        fs.existsSync('/begin');
        for (let round = 0; round < 1000; round++) critical(() => {}, signals);
        fs.existsSync('/end');
      };
      critical(repeat);
      AtomicLoop.with(() => repeat(['INT', 'TERM']));
    },
    // V8's helper threads would add a varying number of futex and sched_yield calls.
    {
      command: (file) => [
        'strace',
        '-e',
        'trace=!%memory',
        process.execPath,
        '--single-threaded',
        file,
      ],
    },
  );
  await child.ends([]);
  const stretches = [...child.output.matchAll(/"\/begin".*\n([^]*?).*"\/end"/g)];
  expect(stretches).toHaveLength(2);
  for (const [, calls] of stretches) {
    expect(calls).not.toMatch(/sig/);
    // V8's collector still makes a few. One per section would be 1,000.
    expect(calls.split('\n').length, calls).toBeLessThan(50);
  }
});
