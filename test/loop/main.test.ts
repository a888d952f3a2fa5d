// AtomicLoop.main, as a new user would run it.
import { setTimeout as sleep } from 'node:timers/promises';

import { describe, expect, test } from 'vitest';

import { start, underNpm } from '../support/child';
import { eventually, isGone, needsLinux } from '../support/host';
import { CTRL_C, SHOW_CURSOR } from '../support/program';
import { modesIn } from '../support/terminal-mode.cjs';

describe.each(['JOB', 'exec JOB'])(
  'main under npm run of "%s", with a spinner, a child and a timer',
  (script) => {
    const job = async ({ AtomicLoop, load, require, say, folder, stayAlive }) => {
      const { default: ora } = await load('ora');
      stayAlive();
      const body = (loop) => {
        const spinner = ora('working').start();
        while (loop.run) {
          require('node:child_process').execSync(
            `echo [$$,$PPID] >${folder}/out; head -c 1 ${folder}/in`,
          );
          say('finished');
        }
        spinner.stop();
      };
      AtomicLoop.main(body, { lingerMs: 100 });
    };

    async function pressCtrlC() {
      // npm may end before the job does, so the terminal is looked at when the test says so.
      const wrapper = 'trap : INT; stty -g; "$@"; echo "status $?"; read -r; stty -g';
      const command = (file, folder) => [
        'bash',
        '--norc',
        '-c',
        wrapper,
        'bash',
        ...underNpm(script)(file, folder),
      ];
      const child = start(job, { terminal: true, env: { CI: undefined, TERM: 'xterm' }, command });
      const pids = await child.next();
      child.type(CTRL_C);
      await child.printed(/step will finish.*Ctrl-C again to quit at once/);
      const expectSaneEnd = async (said) => {
        await child.printed(/status 130/);
        await eventually(() => pids.every(isGone));
        child.type('\n');
        await child.ends(said);
        const modes = modesIn(child.output);
        expect(modes).toEqual([modes[0], modes[0]]);
        expect(child.output.lastIndexOf(SHOW_CURSOR)).toBeGreaterThan(
          child.output.lastIndexOf('\x1b[?25l'),
        );
      };
      return { child, expectSaneEnd };
    }

    test('one Ctrl-C: the step finishes, and the job dies by SIGINT', async () => {
      const { child, expectSaneEnd } = await pressCtrlC();
      child.resume();
      await expectSaneEnd(['finished']);
    });

    test('two: it dies at once, with its child', async () => {
      const { child, expectSaneEnd } = await pressCtrlC();
      await sleep(400); // past the window in which a repeat is an echo
      child.type(CTRL_C);
      await expectSaneEnd([]);
    });
  },
);

describe('main', () => {
  test.each([
    [
      'its abort',
      'require("node:timers/promises").setTimeout(1e9, 0, { signal: loop.abortSignal })',
    ],
    [
      'its cancellation',
      'require("node:timers/promises").setTimeout(1e9, 0, { signal: loop.cancelSignal })',
    ],
    ['its abort, synchronously', 'loop.abortSignal.throwIfAborted()'],
  ])('a body that ends with %s has stopped, not failed', async (_, data) => {
    const child = start(
      async ({ AtomicLoop, raise, require, say, data }) => {
        const body = (loop) =>
          new Function('loop', 'require', `return ${data}`)(loop, require, raise('HUP'));
        say(await AtomicLoop.main(body, { graceMs: 10 }));
      },
      { data },
    );
    await child.ends([null], 'SIGHUP');
    expect(child.output).toBe('');
  });

  test("any other error is the program's, and so is the body's result", async () => {
    await start(async ({ AtomicLoop, raise, say }) => {
      say(
        AtomicLoop.main(() => 1),
        await AtomicLoop.main(async () => 2),
      );
      await AtomicLoop.main(async () => AbortSignal.abort(raise('INT')).throwIfAborted());
    }).ends([1, 2], 1);
  });

  test('a second phase starts interrupted, and each default can be overridden', async () => {
    const child = start(
      ({ AtomicLoop, raise, say }) => {
        const options = { exitBySignal: false, notice: '', lingerMs: Infinity };
        AtomicLoop.main(() => raise('TERM'), options);
        for (const inherit of [undefined, false])
          say(AtomicLoop.main((loop) => loop.run, { ...options, inherit }));
      },
      { terminal: true },
    );
    await child.ends([false, true]);
    expect(child.output).toBe('');
  });

  test('in a worker, nothing ends the process early, and it then dies by the signal', async () => {
    await start(
      async ({ AtomicLoop, raise, pause, say }) => {
        const body = () => {
          raise('INT');
          while (pause(300));
          raise('INT');
        };
        AtomicLoop.main(body, { deadlineMs: 0, lingerMs: 0 });
        setTimeout(say, 50, 'alive');
      },
      { place: 'a worker' },
    ).ends(['alive'], 'SIGINT');
  });
});

test('an option that is off costs nothing', async (context) => {
  needsLinux(context, '/proc');
  await start(
    ({ require, fs, say }) => {
      const { setRawMode } = require('node:tty').ReadStream.prototype;
      const threads = () => fs.readdirSync('/proc/self/task').length;
      const before = threads();
      const { AtomicLoop } = require('sigaction');
      say(threads() - before);
      new AtomicLoop({ shieldChildren: false, ctrlC: 'key' });
      const group = String(
        require('node:child_process').execSync('ps -o pgid= -p $$', {
          env: { PATH: process.env.PATH },
        }),
      );
      say(
        Number(group) === process.pid,
        require('node:tty').ReadStream.prototype.setRawMode === setRawMode,
      );
    },
    { terminal: true },
  ).ends([0, true, true]);
});

test.each([
  ['cancelSignal', 'SIGTERM'],
  ['a signal of its own', 1],
])("main ends on a stream operator's abort by %s with %s", async (data, end) => {
  await start(
    ({ AtomicLoop, raise, require, data }) => {
      const body = async (loop) => {
        raise('TERM');
        const signal = data === 'cancelSignal' ? loop.cancelSignal : AbortSignal.abort();
        await require('node:stream').Readable.from([1]).forEach(Boolean, { signal });
      };
      AtomicLoop.main(body, { graceMs: 0 });
    },
    { data },
  ).ends([], end);
});
