import { spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';

import { describe, expect, test } from 'vitest';

import { inBash, PLACES, start } from '../support/child';
import { needsLinux } from '../support/host';

const { kill, killpg, sigqueue } = createRequire(import.meta.url)('sigaction');

const listen = ({ watchSignals, say }) => {
  watchSignals('USR2', (_, { cause, pid, value }) => {
    say({ cause, pid, value });
    process.exit();
  }).ref();
  say('ready');
};

test('kill reaches another process, and signal 0 only checks', async () => {
  const child = start(listen);
  await child.says('ready');
  kill(child.pid, 0);
  kill(child.pid, 'usr2');
  await child.ends([{ cause: 'user', pid: process.pid, value: null }]);
});

test('killpg reaches every process of a group', async () => {
  const child = start(listen, { group: true, command: inBash(`trap : USR2; "$@" | "$@"`) });
  await child.says('ready');
  await child.says('ready');
  killpg(child.pid, 'USR2');
  await child.ends(Array(2).fill({ cause: 'user', pid: process.pid, value: null }));
});

test('a failed call has its code, errno and syscall', () => {
  const { pid } = spawnSync('true');
  const error = (syscall) => expect.objectContaining({ code: 'ESRCH', errno: -3, syscall });
  expect(() => kill(pid, 0)).toThrow(error('kill'));
  expect(() => killpg(pid, 0)).toThrow(error('killpg'));
});

test('sigqueue says ENOSYS on macOS, and EAGAIN when the kernel will queue no more', async () => {
  await start(
    ({ sigqueue, codeOf, say }) => {
      say(codeOf(() => sigqueue(process.pid, process.platform === 'linux' ? 'RTMIN' : 'URG', 1)));
    },
    { command: inBash('ulimit -i 0; exec "$@"') },
  ).ends([process.platform === 'linux' ? 'EAGAIN' : 'ENOSYS']);
});

describe.each(PLACES)('in %s', (place) => {
  test.for([false, true])(
    'values from sigqueue all arrive, in order (blocked: %s)',
    async (data, context) => {
      needsLinux(context, 'sigqueue');
      const values = [-(2 ** 31), ...Array.from({ length: 998 }, (_, index) => index), 2 ** 31 - 1];
      const child = start(
        ({ SignalStream, blockSignals, hear, say, data }) => {
          const stream = new SignalStream('SIGRTMIN+1');
          const block = blockSignals(data ? 'SIGRTMIN+1' : []);
          say('ready');
          hear();
          say(data ? stream.pending() : []);
          block.close();
          let received = 0;
          for (const { value, cause, pid, count } of stream.forever()) {
            say([value, cause, pid, count]);
            if (++received === 1000) break;
          }
        },
        { place, data },
      );
      await child.says('ready');
      for (const value of values) sigqueue(child.pid, 'SIGRTMIN+1', value);
      child.resume();
      await child.ends([[], ...values.map((value) => [value, 'queue', process.pid, 1])]);
    },
  );

  test('a real-time signal can be raised and queued to this process', async (context) => {
    needsLinux(context, 'sigqueue');
    await start(
      ({ bsdSignal, raise, sigqueue, pause, pthreadSigmask, SIG_BLOCK, say }) => {
        bsdSignal('RTMAX', (_, event) => say(event.value));
        raise('RTMAX');
        raise('RTMAX');
        say(pthreadSigmask(SIG_BLOCK));
        sigqueue(process.pid, 'RTMAX', 7);
        pause();
      },
      { place },
    ).ends([null, null, [], 7]);
  });

  test('alarm sends SIGALRM, and tells the seconds that were left', async () => {
    await start(
      ({ alarm, critical, sigwait, say }) => {
        say(alarm(1000), Math.round(alarm(0) / 100), alarm(0));
        say(critical(() => alarm(1) + sigwait('ALRM').cause, 'ALRM'));
      },
      { place },
    ).ends([0, 10, 0, '0timer']);
  });

  test.each([
    ['ITIMER_REAL', 'SIGALRM'],
    ['ITIMER_VIRTUAL', 'SIGVTALRM'],
    ['ITIMER_PROF', 'SIGPROF'],
  ])('%s repeats %s until it is stopped', async (...data) => {
    await start(
      (kit) => {
        const { setitimer, getitimer, SignalStream, say, data } = kit;
        const [which, stream] = [kit[data[0]], new SignalStream(data[1])];
        say(setitimer(which, { valueMs: 0.0001, intervalMs: 20 }), getitimer(which).intervalMs);
        const events = [];
        while (events.length < 3) events.push(...stream.pending());
        say(new Set(events.map(({ signal, cause, pid }) => `${signal} ${cause} ${pid}`)));
        say(setitimer(which, { valueMs: 0 }).intervalMs, getitimer(which));
      },
      { place, data },
    ).ends([
      { valueMs: 0, intervalMs: 0 },
      20,
      [`${data[1]} timer undefined`],
      20,
      { valueMs: 0, intervalMs: 0 },
    ]);
  });

  test("BSD's masks are integers over the same mask", async () => {
    await start(
      ({
        sigmask,
        sigblock,
        sigsetmask,
        sigpause,
        sigprocmask,
        SIG_BLOCK,
        bsdSignal,
        raise,
        say,
      }) => {
        bsdSignal('INT', () => say('handled'));
        say(
          [sigmask('HUP'), sigmask(31)],
          sigblock(sigmask('INT') | sigmask('HUP')),
          sigprocmask(SIG_BLOCK),
        );
        raise('INT');
        sigpause(sigmask('HUP'));
        say(sigblock(~0), sigsetmask(0) & (sigmask('KILL') | sigmask('TERM')), sigblock(0));
      },
      { place },
    ).ends([[1, 2 ** 30], 0, ['SIGHUP', 'SIGINT'], 'handled', 3, 1 << 14, 0]);
  });

  test('sigvec sets and reports the same action as sigaction', async () => {
    await start(
      (kit) => {
        const { sigvec, sigaction, SV_INTERRUPT, SV_RESETHAND, SV_ONSTACK, raise, say } = kit;
        const handler = () => say(kit.sigblock(0));
        sigvec('INT', { handler });
        say(sigaction('INT').flags === kit.SA_RESTART);
        const flags = SV_INTERRUPT | SV_RESETHAND | SV_ONSTACK;
        say(sigvec('INT', { handler, mask: 1, flags }).handler === handler);
        say(sigvec('INT').flags === flags, sigvec('INT').mask);
        say(sigaction('INT').flags === (kit.SA_RESETHAND | kit.SA_ONSTACK));
        raise('INT');
        raise('INT');
      },
      { place },
    ).ends([true, true, true, 1, true, 1], 'SIGINT');
  });
});

test("BSD's masks leave real-time signals alone", async (context) => {
  needsLinux(context, 'real-time signals');
  await start(({ sigmask, sigblock, sigsetmask, sigprocmask, SIG_BLOCK, codeOf, say }) => {
    sigprocmask(SIG_BLOCK, 'RTMIN');
    sigsetmask(sigblock(1));
    say(
      sigprocmask(SIG_BLOCK),
      codeOf(() => sigmask('RTMIN')),
    );
  }).ends([['SIGRTMIN'], 'ERR_OUT_OF_RANGE']);
});

test('sigqueue with signal 0 only checks', async (context) => {
  needsLinux(context, 'sigqueue');
  await start(({ sigqueue, say, codeOf }) => {
    say([process.pid, 2 ** 31 - 1].map((pid) => codeOf(() => sigqueue(pid, 0, 1))));
  }).ends([['no error', 'ESRCH']]);
});
