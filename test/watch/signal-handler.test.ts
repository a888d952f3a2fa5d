import { describe, test } from 'vitest';

import { interrupt, PLACES, start } from '../support/child';
import { eventually, stateOf } from '../support/host';

describe.each(PLACES)('in %s', (place) => {
  test('six waiting signals poll as USER1, USER2, STOP, TERMINATE, NOSIGNAL', async () => {
    await start(
      ({ SignalHandler, SignalInfo, raise, say }) => {
        const handler = new SignalHandler();
        say(SignalInfo[handler()]);
        ['TERM', 'INT', 'TSTP', 'QUIT', 'USR2', 'USR1'].forEach((signal) => raise(signal));
        say(Array.from({ length: 5 }, () => SignalInfo[handler()]));
      },
      { place },
    ).ends(['NOSIGNAL', ['USER1', 'USER2', 'STOP', 'TERMINATE', 'NOSIGNAL']]);
  });

  test('a tight poll sees a signal from another process', async () => {
    const child = await interrupt(
      'SIGQUIT',
      ({ SignalHandler, SignalInfo, say }) => {
        const handler = new SignalHandler();
        for (let polls = 0; handler() !== SignalInfo.TERMINATE;) if (++polls === 2e7) say('ready');
        say('ended');
      },
      { place },
    );
    await child.ends(['ended']);
  });
});

test('instances share one pool, which closing the last one empties', async () => {
  await start(({ SignalHandler, raise, say }) => {
    const [first, second] = [new SignalHandler(), new SignalHandler()];
    say(first instanceof SignalHandler, first.call(null));
    raise('USR2');
    raise('USR2');
    say([second(), first()]);
    raise('USR1');
    raise('TERM');
    first.close();
    first.close();
    say([first(), second()]);
    second[Symbol.dispose]();
    const third = new SignalHandler();
    say(third());
    third.close();
    raise('TERM');
  }).ends([true, 0, [2, 0], [0, 1], 0], 'SIGTERM');
});

test('with three threads polling, each catch is returned exactly once', async () => {
  await start(async ({ raise, say, worker, once, until }) => {
    const counts = new Int32Array(new SharedArrayBuffer(4));
    const poll = ({ SignalHandler, SignalInfo, data, post }) => {
      const handler = new SignalHandler();
      post('polling');
      for (;;) if (handler() === SignalInfo.USER2) Atomics.add(data, 0, 1);
    };
    const threads = [1, 2, 3].map(() => worker(poll, counts));
    await Promise.all(threads.map((thread) => once(thread, 'message')));
    for (let sent = 1; sent <= 200; sent++) {
      raise('USR2');
      until(() => Atomics.load(counts, 0) >= sent);
    }
    await Promise.all(threads.map((thread) => thread.terminate()));
    say(counts[0]);
  }).ends([200]);
});

test.each(['at once', 'a turn later'])(
  "SIGUSR1 opens no inspector while handled, and is Node's %s",
  async (data) => {
    const child = start(
      async ({ SignalHandler, raise, say, require, eventually, turn, data }) => {
        const { url } = require('node:inspector');
        const handler = new SignalHandler();
        raise('USR1');
        await turn();
        say(handler(), url());
        handler.close();
        if (data !== 'at once') await turn();
        raise('USR1');
        say(typeof (await eventually(url)));
      },
      { data, command: (file) => [process.execPath, '--inspect-port=127.0.0.1:0', file] },
    );
    await child.ends([1, null, 'string']);
  },
);

describe.each(PLACES)('a scheduler suspends and resumes %s', (place) => {
  test.each([
    ['within one step', ['NOSIGNAL']],
    ['during the save', ['STOP', 'NOSIGNAL']],
  ])('%s, and the job goes on', async (data, said) => {
    const child = await interrupt(
      'SIGTSTP',
      ({ SignalHandler, SignalInfo, SignalStream, say, data, hear }) => {
        const [handler, stream] = [new SignalHandler(), new SignalStream('TSTP')];
        say('ready');
        stream.wait();
        const early = data === 'during the save' && SignalInfo[handler()];
        hear(say('suspend me'));
        if (early) SignalHandler.stopprocess(say(early));
        say(SignalInfo[handler()]);
        SignalHandler.stopprocess(); // it answers no request, and so it stops
      },
      { place, data },
    );
    const resumeOnceStopped = async () => {
      await eventually(() => stateOf(child.pid) === 'T');
      child.kill('SIGCONT');
    };
    await child.says('suspend me');
    child.kill('SIGSTOP');
    await resumeOnceStopped();
    await eventually(() => !child.hasPendingSignal() && stateOf(child.pid) === 'S');
    child.resume();
    for (const value of said) await child.says(value);
    await resumeOnceStopped();
    await child.ends([]);
  });
});
