// Under npm, tsx, a shell loop, and as a container's first process.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

import { describe, expect, test } from 'vitest';

import { inBash, start } from '../support/child';
import { childrenOf, needsCommand, needsLinux, tool } from '../support/host';
import { CTRL_C } from '../support/program';

describe('under npm run with exec', () => {
  const command = (file, folder) => {
    const scripts = { job: `exec '${process.execPath}' '${file}'` };
    writeFileSync(join(folder, 'package.json'), JSON.stringify({ scripts }));
    return ['npm', '--prefix', folder, 'run', 'job'];
  };

  test('one Ctrl-C arrives twice and is one request; another a second later kills', async () => {
    const child = start(
      ({ AtomicLoop, SignalStream, say }) => {
        const stream = new SignalStream('INT');
        new AtomicLoop({ forceOnRepeat: true });
        say('ready');
        // npm's copy has a pid. It merges with the terminal's if both come before either is taken.
        while (stream.wait(200).length === 0);
        stream.wait(200);
        say('finished');
        for (;;);
      },
      { terminal: true, command },
    );
    await child.says('ready');
    child.type(CTRL_C);
    await child.says('finished');
    await sleep(1000);
    child.type(CTRL_C);
    await child.ends([], 'SIGINT');
  });

  test('SIGTERM to npm reaches the job', async () => {
    const child = start(
      ({ AtomicLoop, say }) => {
        AtomicLoop.with(
          (loop) => {
            say('ready');
            return loop.sleepSync(1e9);
          },
          { onEnd: say },
        );
      },
      { group: true, command },
    );
    await child.says('ready');
    child.kill('SIGTERM');
    await child.ends([true], 'SIGTERM');
  });
});

describe('tsx', () => {
  const job = async ({ AtomicLoop, critical, say, data, until, eventually }) => {
    // The command's own listener is added once it has connected to its parent.
    if (data === 'async') await eventually(() => process.rawListeners('SIGINT').length > 0);
    critical(() => {});
    await AtomicLoop.with(async (loop) => {
      say('ready');
      await (data === 'async' ? loop.sleep(1e9) : until(() => loop.interruptedBy));
      // Longer than the command waits for an answer.
      if (data === 'async') await new Promise((resolve) => setTimeout(resolve, 300));
      else Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
      say('finished');
    });
  };

  test.each([
    ['the command lets an async step finish, and warns once', 'async', [tool('tsx')], 1],
    ['node --import tsx lets a synchronous step finish', 'sync', ['--import', 'tsx'], 0],
  ])('%s', async (_, data, words, warnings) => {
    const command = (file) => [process.execPath, ...words, file];
    const child = start(job, { terminal: true, data, extension: 'cts', command });
    await child.says('ready');
    child.type(CTRL_C);
    await child.ends(['finished'], data === 'async' ? 130 : 'SIGINT'); // the command exits for its child
    expect(child.output.split('node --import tsx').length - 1).toBe(warnings);
  });
});

test.each([
  [true, ['a']],
  [false, ['a', 'b']],
])('in a shell loop, after Ctrl-C with exitBySignal: %s, %j run', async (data, ran) => {
  const child = start(
    ({ AtomicLoop, say, data }) => {
      const body = (loop) => {
        if (process.argv[2] === 'a') {
          say('ready');
          say(loop.sleepSync(1e9));
        }
      };
      AtomicLoop.with(body, { exitBySignal: data });
      say(process.argv[2]);
    },
    { terminal: true, data, command: inBash('for f in a b; do "$@" $f; done') },
  );
  await child.says('ready');
  child.type(CTRL_C);
  await child.ends([false, ...ran], data ? 'SIGINT' : 0);
});

describe('as PID 1', () => {
  test.for([
    ['a graceful stop exits with 143', {}, 143],
    ['a forced stop exits with 143', { forceOnRepeat: true }, 143],
    ['the deadline exits with 143', { deadlineMs: 500 }, 143],
    ['without exitBySignal it exits with 0', { exitBySignal: false }, 0],
  ])('%s', async ([, data, status], context) => {
    needsLinux(context, 'pid namespaces');
    needsCommand(context, 'unshare', '-Urpf', 'true');
    const child = start(
      ({ AtomicLoop, say, data }) => {
        AtomicLoop.with((loop) => {
          say(process.pid);
          say(loop.sleepSync(1e9));
          if (data.forceOnRepeat || data.deadlineMs) for (;;);
        }, data);
      },
      { data, command: (file) => ['unshare', '-Urpf', '--kill-child', process.execPath, file] },
    );
    await child.says(1);
    const pid = childrenOf(child.pid)[0];
    expect(pid).toBeGreaterThan(1);
    process.kill(pid, 'SIGTERM');
    await child.says(false);
    if (data.forceOnRepeat) process.kill(await sleep(300, pid), 'SIGTERM');
    await child.ends([], status);
  });

  test('a sender outside the container has no pid', async (context) => {
    needsLinux(context, 'pid namespaces');
    needsCommand(context, 'unshare', '-Urpf', 'true');
    const child = start(
      ({ SignalStream, say }) => {
        const stream = new SignalStream('TERM');
        say('ready');
        const [event] = stream.wait();
        say([event.cause, 'pid' in event]);
      },
      { command: (file) => ['unshare', '-Urpf', '--kill-child', process.execPath, file] },
    );
    await child.says('ready');
    process.kill(childrenOf(child.pid)[0], 'SIGTERM');
    await child.ends([['user', false]]);
  });

  test('a signal that nobody wants does nothing, as in plain Node, and emulateDefault exits', async (context) => {
    needsLinux(context, 'pid namespaces');
    needsCommand(context, 'unshare', '-Urpf', 'true');
    await start(
      ({ critical, raise, emulateDefault, say }) => {
        critical(() => raise('TERM'));
        say('alive');
        emulateDefault('INT');
      },
      { command: (file) => ['unshare', '-Urpf', '--kill-child', process.execPath, file] },
    ).ends(['alive'], 130);
  });
});
