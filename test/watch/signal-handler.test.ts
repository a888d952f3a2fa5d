import { describe, expect, test } from 'vitest';

import { inBash, interrupt, PLACES, start } from '../support/child';
import { eventually, stateOf } from '../support/host';
import { CTRL_C, CTRL_Z } from '../support/program';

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
    ).ends(['NOSIGNAL', ['USER1', 'USER2', 'STOP', 'TERMINATE', 'NOSIGNAL']], 'SIGTERM');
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
    await child.ends(['ended'], 'SIGQUIT');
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
    raise('USR2');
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

test('each thread gets one TERMINATE, also one that opens later, and one gets the STOP', async () => {
  const child = start(async ({ SignalHandler, say, worker, once }) => {
    const poll = ({ SignalHandler, SignalInfo, until, post, data: seen }) => {
      const [handler, other] = [new SignalHandler(), new SignalHandler()];
      post('polling');
      for (let request; request !== SignalInfo.TERMINATE;) {
        Atomics.add(seen, (request = until(handler)), 1);
        if (request === SignalInfo.STOP) SignalHandler.stopprocess();
      }
      Atomics.add(seen, other(), 1);
    };
    const seen = new Int32Array(new SharedArrayBuffer(20));
    const threads = [worker(poll, seen), worker(poll, seen)];
    await Promise.all(threads.map((thread) => once(thread, 'message')));
    const keepsPoolOpen = new SignalHandler();
    say('ready');
    await Promise.all(threads.map((thread) => once(thread, 'exit')));
    await once(worker(poll, seen), 'exit');
    keepsPoolOpen.close();
    say([...seen], new SignalHandler()());
  });
  await child.says('ready');
  child.kill('SIGTSTP');
  await eventually(() => stateOf(child.pid) === 'T');
  child.kill('SIGCONT');
  child.kill('SIGTERM');
  await child.ends([[3, 0, 0, 1, 3], 0], 'SIGTERM');
});

describe('a signal after the last poll', () => {
  const program = async (kit) => {
    const { SignalHandler, raise, say, turn, data } = kit;
    const [first, last] = [1, 2].map(() => new SignalHandler({ exitBySignal: false }));
    if (data === 'a listener') process.on('SIGINT', () => say('heard'));
    if (data === 'an action') kit.bsdSignal('INT', () => say('heard'));
    const loop = data === 'a loop' && new kit.AtomicLoop({ exitBySignal: false });
    if (data === 'an earlier poll') say(first(raise('TERM')));
    raise('INT');
    await turn();
    if (loop) loop.close(say(loop.run));
    first.close();
    say('one is left');
    last.close();
    await turn();
    say('closed');
  };

  test.each(PLACES)('acts as the last handler closes, in %s', (place) =>
    start(program, { place }).ends(['one is left'], 'SIGINT'),
  );

  test.each([
    ['a listener', 'heard'],
    ['an action', 'heard'],
    ['a loop', false],
    ['an earlier poll', 4],
  ])('does not act after %s', (data, said) =>
    start(program, { data }).ends([said, 'one is left', 'closed']),
  );

  test('acts when a worker ends with the last handler open', async () => {
    await start(async ({ worker, once, say }) => {
      const job = ({ SignalHandler, raise }) => raise('TERM', new SignalHandler());
      await once(worker(job), 'exit');
      say('went on');
    }).ends([], 'SIGTERM');
  });

  test('is heard once by the listener of a main thread that has not loaded the package', async () => {
    await start(async ({ worker, once, say, turn }) => {
      process.on('SIGTERM', () => say('heard'));
      const job = ({ SignalHandler, raise }) => {
        const handler = new SignalHandler({ exitBySignal: false });
        raise('TERM');
        handler.close();
      };
      await once(worker(job), 'exit');
      await turn();
    }).ends(['heard']);
  });
});

describe('after TERMINATE', () => {
  test.each([
    [[{}], 0, 'SIGTERM'],
    [[{}], 3, 3],
    [[{ exitBySignal: false }], 0, 0],
    [[{}, { exitBySignal: false }], 0, 0],
    [[{ exitBySignal: false }, {}], 0, 0],
  ])('handlers with %j and status %i end with %s', async (options, status, end) => {
    await start(
      ({ SignalHandler, raise, say, data: { options, status } }) => {
        const handlers = options.map((each) => new SignalHandler(each));
        raise('TERM');
        say(handlers[0]());
        for (const handler of handlers) handler.close();
        process.exitCode = status;
      },
      { data: { options, status } },
    ).ends([4], end);
  });

  test("a handler's false wins over a loop, also if it opens later and takes the request", async () => {
    await start(({ AtomicLoop, SignalHandler, raise, say }) => {
      new SignalHandler();
      AtomicLoop.with(() => raise('TERM'));
      say(new SignalHandler({ exitBySignal: false })());
    }).ends([4]);
  });

  test('`job && next` does not go on after Ctrl-C', async () => {
    const child = start(
      ({ SignalHandler, say, until }) => {
        const handler = new SignalHandler();
        say('ready');
        say(until(handler));
      },
      { terminal: true, command: inBash('"$@" && echo next') },
    );
    await child.says('ready');
    child.type(CTRL_C);
    await child.ends([4], 'SIGINT');
    expect(child.output).not.toContain('next');
  });
});

test('it refuses bad options, and then catches nothing', async () => {
  await start(({ SignalHandler, codeOf, raise, say }) => {
    for (const options of [1, { exitBySignal: 0 }, { signals: 'HUP' }])
      say(codeOf(() => new SignalHandler(options)));
    raise('TERM');
    say('caught');
  }).ends(['ERR_INVALID_ARG_TYPE', 'ERR_INVALID_ARG_TYPE', 'ERR_INVALID_ARG_VALUE'], 'SIGTERM');
});

describe('a STOP that waits', () => {
  test('suspends a job whose child Ctrl-Z has stopped, and fg finishes it', async () => {
    const child = start(
      ({ SignalHandler, require, say }) => {
        const handler = new SignalHandler();
        const step = ['-c', 'echo started; read -r line </dev/tty'];
        require('node:child_process').execFileSync('sh', step, { stdio: 'inherit' });
        say(handler());
      },
      { terminal: true, command: inBash('set -m; "$@"; read -r; fg') },
    );
    await child.printed(/started/);
    child.type(CTRL_Z);
    await child.printed(/Stopped/);
    child.type('\n\n');
    await child.ends([0]);
  });

  test('leaves a long step alone while its child runs', async () => {
    await start(({ SignalHandler, require, raise, say }) => {
      const handler = new SignalHandler();
      raise('TSTP');
      require('node:child_process').execFileSync('sleep', ['2.5']);
      say(handler());
    }).ends([3]);
  });
});
