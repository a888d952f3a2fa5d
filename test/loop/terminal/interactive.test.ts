// loop.interactive, on a real terminal.
import { execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';

import { describe, expect, test } from 'vitest';

import {
  inBash,
  PLACES,
  sendFromSession,
  start,
  underNpm,
  withSenderInSession,
} from '../../support/child';
import { eventually, isGone, needsCommand, needsLinux, preloading } from '../../support/host';
import { CTRL_C, CTRL_Z } from '../../support/program';

const CALLS = ['spawnSync', 'spawn'];

/** One step runs the script on the terminal. Then it says how that ended, and whether it would go on. */
const runScript = async ({ AtomicLoop, require, say, once, hear, data }) => {
  process.on('SIGINT', () => say('listener'));
  await AtomicLoop.main(async (loop) => {
    const run = () =>
      require('node:child_process')[data.call]('sh', ['-c', data.script], { stdio: 'inherit' });
    const { status, signal } =
      data.call === 'spawnSync'
        ? loop.interactive(run)
        : await loop.interactive(async () => {
            const [status, signal] = await once(run(), 'exit');
            return { status, signal };
          });
    say(signal ?? status);
    if (data.waits) hear();
    say(loop.run);
  });
};

const startScript = (call: string, script: string, { waits = false, ...options } = {}) =>
  start(runScript, { terminal: true, data: { call, script, waits }, ...options });

// Like psql, it cancels its query on Ctrl-C, and goes on.
const CLIENT = `exec '${process.execPath}' -e '
  process.on("SIGINT", () => console.log("cancelled"));
  process.stdin.once("data", () => process.exit());
  console.log("connected")'`;

async function cancelTwice(child) {
  await child.printed(/connected/);
  for (let round = 0; round < 2; round++) {
    child.type(CTRL_C);
    await child.printed(/cancelled/);
    await sleep(300); // past the window in which a repeat is an echo
  }
  child.type('quit\n');
}

describe.each(CALLS)('by %s,', (call) => {
  test('a client that cancels its query on Ctrl-C keeps it to itself', async () => {
    const child = startScript(call, CLIENT);
    await cancelTwice(child);
    await child.ends([0, true]);
    expect(child.output).not.toMatch(/Stopping/);
  });

  test.each([
    ['dies by it', 'echo started; exec cat', 'SIGINT'],
    ['exits with 130', `trap 'exit 130' INT; echo started; while :; do sleep 0.05; done`, 130],
    [
      'exits with 255, as ssh does',
      `trap 'exit 255' INT; echo started; while :; do sleep 0.05; done`,
      255,
    ],
  ])('a child that Ctrl-C ends interrupts the loop: it %s', async (_, script, end) => {
    const child = startScript(call, script);
    await child.printed(/started/);
    child.type(CTRL_C);
    await child.ends([end, false], 'SIGINT');
  });

  test.each([130, 255])('a child that exits with %i by itself does not', async (status) => {
    await startScript(call, `exit ${status}`).ends([status, true]);
  });

  test('nor does one that survives Ctrl-C and later exits with 1, as sqlite3 does', async () => {
    const child = startScript(call, CLIENT.replace('process.exit()', 'process.exit(1)'));
    await cancelTwice(child);
    await child.ends([1, true]);
  });

  test('a password is read from /dev/tty, and not shown', async (context) => {
    needsCommand(context, 'sh', '-c', 'command -v ssh-keygen');
    const child = startScript(call, 'ssh-keygen -q -t ed25519 -f "$TEST_FOLDER/key" </dev/null');
    for (const prompt of [/Enter passphrase.*: /, /again: /]) {
      await child.printed(prompt);
      child.type('open sesame\n');
    }
    await child.ends([0, true]);
    expect(child.output).not.toContain('sesame');
    execFileSync('ssh-keygen', ['-y', '-P', 'open sesame', '-f', `${child.folder}/key`]);
  });

  test.each(['SIGINT', 'SIGTERM'])('%s from a process acts as usual', async (signal) => {
    const child = startScript(call, CLIENT, { command: withSenderInSession });
    await child.printed(/connected/);
    child.type(CTRL_C);
    await child.printed(/cancelled/);
    await eventually(() => !child.hasPendingSignal()); // or the kernel would merge the two
    sendFromSession(child, signal);
    await child.printed(/Stopping/);
    child.type('quit\n');
    await child.ends([0, false, ...(signal === 'SIGINT' ? ['listener'] : [])], signal);
  });

  test('afterwards Ctrl-C acts as usual', async () => {
    const child = startScript(call, 'true', { waits: true });
    await child.says(0);
    child.type(CTRL_C);
    await child.printed(/Stopping/);
    child.resume();
    await child.ends([false, 'listener'], 'SIGINT');
  });
});

// npm is often so quick that the kernel merges its echo with the terminal's signal.
const SLOW_LAUNCHER = `"$@" <&0 & job=$!; trap 'sleep 0.02; kill -INT $job' INT
  while kill -0 $job 2>/dev/null; do wait $job; done`;

test.each([
  ['npm', underNpm('exec JOB')],
  ['a slower launcher', inBash(SLOW_LAUNCHER)],
])("the echo of Ctrl-C from %s is the child's too", async (_, command) => {
  const child = startScript('spawn', CLIENT, { command });
  await cancelTwice(child);
  expect((await child.outcome()).said).toEqual([0, true]);
});

test("a launcher's SIGINT that no Ctrl-C follows is the job's", async () => {
  const child = startScript('spawn', CLIENT, { command: inBash(SLOW_LAUNCHER) });
  await child.printed(/connected/);
  child.kill('SIGINT');
  await child.printed(/Stopping/);
  child.type('quit\n');
  expect((await child.outcome()).said).toEqual([0, false, 'listener']);
});

describe('vim', () => {
  const commit = ({ AtomicLoop, require, say, folder, data }) => {
    const git = (words, options) =>
      require('node:child_process').execSync(`git -c user.name=a -c user.email=a@b ${words}`, {
        cwd: folder,
        ...options,
      });
    git('init -q');
    AtomicLoop.main((loop) => {
      const run = () => git('commit -q --allow-empty --no-gpg-sign', { stdio: 'inherit' });
      if (data === 'interactive') loop.interactive(run);
      else run();
      say(String(git('log --format=%s')), loop.run);
    });
  };
  const env = { TERM: 'xterm', GIT_EDITOR: 'vim -u NONE -i NONE -N -n' };

  test('makes the commit, though the user leaves insert mode with Ctrl-C, twice', async (context) => {
    needsCommand(context, 'vim', '--version');
    const child = start(commit, { terminal: true, env, data: 'interactive' });
    await child.printed(/COMMIT_EDITMSG/);
    for (const word of ['Hello', 'World']) {
      child.type(`A${word}`);
      await child.printed(new RegExp(word));
      child.type(CTRL_C);
      await sleep(400); // past the window in which a repeat is an echo; vim drops what is typed ahead
    }
    child.type(':wq\r');
    await child.ends(['HelloWorld\n', true]);
  });

  test.for(['interactive', 'shielded'])('goes on after Ctrl-Z, when %s', async (data, context) => {
    needsCommand(context, 'vim', '--version');
    const command = inBash('set -m; "$@" || fg');
    const child = start(commit, { terminal: true, env, data, command });
    await child.printed(/COMMIT_EDITMSG/);
    child.type(CTRL_Z);
    // It leaves its own screen, and comes back to it.
    await child.printed(/\[\?1049l/);
    await child.printed(/\[\?1049h/);
    child.type('iHello\x1b:wq\r');
    await child.ends(['Hello\n', true]);
    expect(/Stopped/.test(child.output)).toBe(data === 'interactive');
  });
});

test.each(PLACES)(
  'in %s, only the children of its own context have the terminal',
  async (place) => {
    await start(
      async ({ AtomicLoop, require, say, turn }) => {
        const hasTerminal = () =>
          require('node:child_process').spawnSync('sh', ['-c', ': </dev/tty']).status === 0;
        const body = async (loop) => {
          let leftBehind, end;
          const ended = new Promise((resolve) => (end = resolve));
          const call = loop.interactive(async () => {
            await turn();
            loop.interactive(() => say(hasTerminal()));
            say(hasTerminal());
            leftBehind = ended.then(hasTerminal);
            return 'result';
          });
          say(hasTerminal()); // another lane
          say(await call);
          say(
            await loop.interactive(() => {
              end();
              return leftBehind;
            }),
          );
        };
        await AtomicLoop.with(body);
      },
      { terminal: true, place },
    ).ends([false, true, true, 'result', false]);
  },
);

test('Ctrl-C is a key for a prompt, and a signal again after a throw', async () => {
  const child = start(
    async ({ AtomicLoop, say, once }) => {
      await AtomicLoop.main(async (loop) => {
        process.stdin.setRawMode(true);
        const ask = async () => {
          say('ready');
          throw String((await once(process.stdin, 'data'))[0]);
        };
        say(await loop.interactive(ask).catch((key) => key), loop.run);
        process.stdin.destroy();
        say(loop.sleepSync(1e9));
      });
    },
    { terminal: true },
  );
  await child.says('ready');
  child.type(CTRL_C);
  await child.says(CTRL_C);
  await child.says(true);
  child.type(CTRL_C);
  await child.ends([false], 'SIGINT');
});

test.each([
  ['had ended before it', 'exit', false],
  ['dies by it', 'exec cat', true],
])('Ctrl-C lands with the event loop stuck, if the child %s', async (_, data, isRunning) => {
  const child = start(
    ({ AtomicLoop, require, say, data }) => {
      AtomicLoop.main((loop) =>
        loop.interactive(() => {
          say(require('node:child_process').spawn('sh', ['-c', data], { stdio: 'inherit' }).pid);
          say(loop.sleepSync(1e9));
        }),
      );
    },
    { terminal: true, data },
  );
  const pid = await child.next();
  if (!isRunning) await eventually(() => isGone(pid));
  // The child's end is noticed within moments, and a key in those moments is still the child's.
  while (!/Stopping/.test(child.output)) {
    child.type(CTRL_C);
    await sleep(isRunning ? 1000 : 100);
  }
  await child.ends([false], 'SIGINT');
});

describe('a Ctrl-C handled after it has ended the child', () => {
  const runLate = async ({ AtomicLoop, pthreadSigmask, SIG_BLOCK, require, say, once, data }) => {
    const { spawn, spawnSync } = require('node:child_process');
    const args = ['sh', ['-c', data.script], { stdio: 'inherit' }];
    process.on('SIGINT', () => say('listener'));
    await AtomicLoop.main(async (loop) => {
      pthreadSigmask(SIG_BLOCK, ['SIGINT']); // so that another thread takes it
      await loop.interactive(() => {
        if (data.call === 'spawnSync') return spawnSync(...args);
        const helper = spawn(...args);
        return data.call === 'spawn' ? once(helper, 'exit') : loop.sleepSync(1e9);
      });
      say(loop.run);
      await require('node:timers/promises').setTimeout(100); // the rest of the step
      say('finished');
    });
  };
  const startLate = (call: string, script: string) =>
    start(runLate, { terminal: true, data: { call, script }, env: preloading('late_handler') });

  test.for([...CALLS, 'spawn with the event loop stuck'])(
    'of %s interrupts the loop, and reaches no listener',
    async (call, context) => {
      needsLinux(context, 'LD_PRELOAD');
      const child = startLate(call, 'echo started; exec cat');
      await child.printed(/started/);
      child.type(CTRL_C);
      await child.ends([false, 'finished'], 'SIGINT');
    },
  );

  test.for(CALLS)('of %s is no repeat of one that the child survived', async (call, context) => {
    needsLinux(context, 'LD_PRELOAD');
    const script = `exec '${process.execPath}' -e '
      process.on("SIGINT", () => {
        process.on("SIGINT", () => process.exit(130));
        console.log("again");
      });
      process.stdin.resume();
      console.log("started")'`;
    const child = startLate(call, script);
    await child.printed(/started/);
    child.type(CTRL_C);
    await child.printed(/again/);
    await sleep(400); // past the window in which a repeat is an echo
    child.type(CTRL_C);
    await child.ends([false, 'finished'], 'SIGINT');
  });
});

test('a worker that is terminated gives Ctrl-C back', async () => {
  const child = start(
    async ({ AtomicLoop, worker, once, say }) => {
      const thread = worker(({ AtomicLoop, require, post, once }) =>
        new AtomicLoop().interactive(() => {
          const helper = require('node:child_process').spawn('sh', [
            '-c',
            `trap '' INT; echo; cat`,
          ]);
          return once(helper.stdout, 'data').then(() => {
            post();
            return once(helper, 'exit');
          });
        }),
      );
      await once(thread, 'message');
      await thread.terminate();
      AtomicLoop.with((loop) => {
        say('ready');
        say(loop.sleepSync(1e9));
      });
    },
    { terminal: true },
  );
  await child.says('ready');
  child.type(CTRL_C);
  await child.ends([false], 'SIGINT');
});

test('it refuses what is not a function, and names it', async () => {
  await start(({ AtomicLoop, say }) => {
    try {
      AtomicLoop.with((loop) => loop.interactive('vim'));
    } catch (error) {
      say(error.code, /fn.*vim/.test(error.message));
    }
  }).ends(['ERR_INVALID_ARG_TYPE', true]);
});

test('a Ctrl-C that ends a child during onEnd(false) acts when the loop has closed', async () => {
  const child = start(
    ({ AtomicLoop, require, say }) => {
      const ask = () =>
        require('node:child_process').spawnSync('sh', ['-c', 'echo started; exec sleep 1000'], {
          stdio: 'inherit',
        });
      let loop;
      AtomicLoop.main((own) => (loop = own), { onEnd: () => say(loop.interactive(ask).signal) });
      say('went on');
    },
    { terminal: true },
  );
  await child.printed(/started/);
  child.type(CTRL_C);
  await child.ends(['SIGINT'], 'SIGINT');
});

test('a Ctrl-C that ends two children during onEnd(false) acts too', async () => {
  const child = start(
    async ({ AtomicLoop, require, say, once }) => {
      const ask = async () => {
        const helper = require('node:child_process').spawn('sleep', ['1000']);
        return (await once(helper, 'exit'))[1];
      };
      const askTwice = () => {
        const answers = Promise.all([ask(), ask()]);
        say('ready');
        return answers;
      };
      let loop;
      const onEnd = async () => say(await loop.interactive(askTwice));
      await AtomicLoop.main(async (own) => void (loop = own), { onEnd });
      say('went on');
    },
    { terminal: true },
  );
  await child.says('ready');
  child.type(CTRL_C);
  await child.ends([['SIGINT', 'SIGINT']], 'SIGINT');
});

test.each(CALLS)('one Ctrl-C stops a job whose steps start short children by %s', async (data) => {
  const steps = ({ AtomicLoop, require, say, once, data }) =>
    AtomicLoop.main(async (loop) => {
      // The child ignores Ctrl-C, so that each run is like one in which it misses the key.
      const run = () =>
        require('node:child_process')[data]('sh', ['-c', 'trap "" INT; sleep 0.002']);
      for (let step = 0; loop.run; step++) {
        await loop.interactive(data === 'spawn' ? () => once(run(), 'exit') : run);
        if (step === 0) say('ready');
      }
    });
  for (let round = 0; round < 15; round++) {
    const child = start(steps, { terminal: true, data });
    await child.says('ready');
    await sleep(round); // so that the key comes at another point of the step
    child.type(CTRL_C);
    await child.ends([], 'SIGINT');
  }
});

test("a Ctrl-C after the child's end is the job's, though the call still waits for a pipe", async () => {
  const child = start(
    ({ AtomicLoop, require, say }) =>
      AtomicLoop.main((loop) => {
        const script = '(sleep 0.3; echo orphaned >&2; head -c 1 "$TEST_FOLDER/in") &';
        const stdio = ['ignore', 'pipe', 'inherit'];
        loop.interactive(() => require('node:child_process').execSync(script, { stdio }));
        say(loop.run);
      }),
    { terminal: true },
  );
  await child.printed(/orphaned/);
  child.type(CTRL_C);
  await child.printed(/Stopping/);
  child.resume();
  await child.ends([false], 'SIGINT');
});
