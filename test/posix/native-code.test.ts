// Beside native code that has stacks of its own, or that uses signal().
import { test } from 'vitest';

import { start } from '../support/child';
import { needsLinux, sanitizer } from '../support/host';

test.for([
  ['a loop', 'TERM', [false], 'SIGTERM'],
  ['an action', 'CHLD', ['SIGCHLD', 0], 0],
  ['an action', 'RTMIN', ['SIGRTMIN', 0], 0],
  ['a section that has ended', 'TERM', [], 'SIGTERM'],
])(
  'with %s, the handler for %s fits on an alternate stack of 8 KB',
  async ([use, signal, said, end], context) => {
    needsLinux(context, 'so small a stack for signals');
    context.skip(Boolean(sanitizer), 'the sanitizers need larger stacks');
    await start(
      ({
        require,
        say,
        until,
        data: { use, signal },
        AtomicLoop,
        critical,
        sigaction,
        signalNumber,
        pause,
      }) => {
        const addon = require('../native/build/Release/small_stack.node');
        const send = () => addon.send(signalNumber(signal));
        if (use === 'a loop') {
          AtomicLoop.main((loop) => {
            for (let left = 100; left > 0; left--) send();
            say(loop.sleepSync(60_000));
          });
        } else if (use === 'an action') {
          addon.send(0); // the thread starts before anything masks real-time signals
          let heard;
          sigaction(signal, { handler: (name) => (heard = name), flags: 0 });
          (signal === 'RTMIN' ? process.kill : send)(process.pid, signalNumber(signal));
          until(() => pause(10) || heard);
          say(heard, sigaction(signal).flags);
        } else {
          critical(() => {});
          send();
          until(() => false);
        }
      },
      { data: { use, signal } },
    ).ends(said, end);
  },
);

test('after a library has put the handler back with signal(), events make nothing up', async () => {
  await start(({ SignalStream, foreign, raise, say }) => {
    const stream = new SignalStream('INT');
    const next = () => stream.wait(raise('INT'))[0];
    say(next().pid === process.pid);
    foreign.borrow(2);
    say(next());
    new SignalStream('INT'); // the next use puts the flags right
    say(next().pid === process.pid);
  }).ends([true, { signal: 'SIGINT', signo: 2, count: 1, cause: 'unknown', code: 0 }, true]);
});

test.each(['install', 'installChaining'])(
  "an earlier library's handler is then still called once, with a context (%s)",
  async (data) => {
    await start(
      ({ SignalStream, critical, foreign, raise, say, data }) => {
        critical(() => {}, 'HUP'); // for the library to chain to
        foreign[data](1);
        const stream = new SignalStream('HUP');
        foreign.borrow(1);
        raise('HUP');
        say(stream.pending().length, foreign.counter(0));
      },
      { data },
    ).ends([1, 1]);
  },
);
