// `sigpending` keeps its last answer until something changes. These are the things that can.
import { describe, test } from 'vitest';

import { interrupt, PLACES, start } from '../support/child';
import { needsLinux } from '../support/host';

describe.each(PLACES)('in %s, sigpending', (place) => {
  test('ends a tight loop when another process sends the signal', async () => {
    const child = await interrupt(
      'SIGTERM',
      ({ sigprocmask, sigpending, SIG_BLOCK, say }) => {
        sigprocmask(SIG_BLOCK, 'TERM');
        for (let polls = 0; sigpending().size === 0;) if (++polls === 2e6) say('ready');
        say(sigpending());
        process.exit();
      },
      { place },
    );
    await child.ends([['SIGTERM']], place === PLACES[0] ? 0 : 'SIGTERM');
  });

  test('follows each way in which a signal leaves, and gives a new Set each time', async () => {
    await start(
      async (kit) => {
        const { sigprocmask, sigpending, bsdSignal, SIG_BLOCK, raise, say } = kit;
        const takeElsewhere = ({ sigwait }) => sigwait('HUP');
        for (const take of [
          () => kit.sigwait('HUP'),
          () => bsdSignal('HUP', kit.SIG_IGN),
          () => sigprocmask(kit.SIG_UNBLOCK, 'HUP'),
          () => kit.once(kit.worker(takeElsewhere), 'exit'),
        ]) {
          sigprocmask(SIG_BLOCK, 'HUP');
          raise('HUP');
          sigpending().clear();
          say(sigpending());
          await take();
          say(sigpending());
        }
      },
      { place },
    ).ends(
      Array(4)
        .fill([['SIGHUP'], []])
        .flat(),
    );
  });

  test('sees what the kernel holds, when its mask has changed since the last call', async () => {
    await start(
      ({ pthreadSigmask, sigpending, SIG_BLOCK, raise, say }) => {
        say(sigpending());
        pthreadSigmask(SIG_BLOCK, 'WINCH');
        say(sigpending());
        raise('WINCH');
        say(sigpending());
      },
      { place },
    ).ends([[], [], ['SIGWINCH']]);
  });
});

test('a worker sees a real-time signal that it has come to mask for the sake of order', async (context) => {
  needsLinux(context, 'real-time signals');
  await start(
    ({ sigprocmask, sigpending, SIG_BLOCK, foreign, signalNumber, say }) => {
      say(sigpending());
      sigprocmask(SIG_BLOCK, 'RTMIN');
      foreign.errnoSurvives(signalNumber('RTMIN')); // it raises the signal in this thread
      say(sigpending());
    },
    { place: 'a worker' },
  ).ends([[], ['SIGRTMIN']]);
});
