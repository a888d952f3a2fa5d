// Real keys on a real terminal.
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';

import { describe, expect, test } from 'vitest';

import { inBash, PLACES, start } from '../../support/child';
import { eventually, stateOf } from '../../support/host';
import { CTRL_C, CTRL_Z } from '../../support/program';
import { modesIn } from '../../support/terminal-mode.cjs';

async function pressCtrlC(body, options = {}) {
  const child = start(body, { terminal: true, ...options });
  await child.says('ready');
  child.type(CTRL_C);
  return child;
}

const cause = process.platform === 'linux' ? 'kernel' : expect.any(String);

test.each(PLACES)(
  'Ctrl-C in a synchronous step in %s lets it finish and starts no other',
  async (place) => {
    const child = await pressCtrlC(
      ({ AtomicLoop, say, until }) => {
        const body = (loop) => {
          while (loop.run) {
            say('ready');
            say(until(() => loop.interruptedBy).cause, 'finished');
          }
        };
        AtomicLoop.with(body, { onEnd: say });
      },
      { place },
    );
    await child.ends([cause, 'finished', true], 'SIGINT');
  },
);

test('Ctrl-C ends a loop that only awaits resolved promises', async () => {
  const child = await pressCtrlC(async ({ AtomicLoop, say }) => {
    const body = async (loop) => {
      say('ready');
      while (loop.run) await Promise.resolve();
    };
    await AtomicLoop.with(body, { onEnd: say });
  });
  await child.ends([true], 'SIGINT');
});

test.each([
  [true, [0, null]],
  [false, [null, 'SIGINT']],
])("a step's child with shieldChildren: %s ends with %j", async (data, ending) => {
  const child = await pressCtrlC(
    async ({ AtomicLoop, say, require, once, data }) => {
      await AtomicLoop.with(
        async (loop) => {
          const helper = require('node:child_process').spawn('cat');
          const ended = once(helper, 'exit');
          say('ready');
          await loop.sleep(1e9);
          if (data) helper.stdin.end();
          say(await ended);
        },
        { shieldChildren: data },
      );
    },
    { data },
  );
  await child.ends([ending], 'SIGINT');
});

describe('when Ctrl-C kills the reader of stdout', () => {
  const command = inBash('trap : INT; "$@" 2>&1 | cat; exit "${PIPESTATUS[0]}"');
  const job = async ({ AtomicLoop, say, fs, until, turn, data }) => {
    const isBroken = () => {
      try {
        return fs.writeSync(1, '.') && false;
      } catch (error) {
        return error.code === 'EPIPE';
      }
    };
    const write = () => ['stdout', 'stderr'].forEach((name) => process[name].write('step\n'));
    const step = (loop) => {
      say('ready');
      until(() => isBroken() && loop.interruptedBy); // cat may die before our handler has run
      write();
      return data === 'async' ? turn().then(write).then(turn) : undefined;
    };
    await AtomicLoop.with(step, {
      onEnd: () => {
        console.log('onEnd');
        say('onEnd');
      },
    });
    await turn();
    say('after');
  };

  test.each([
    ['sync', 'the main thread'],
    ['async', 'the main thread'],
    ['async', 'a worker'],
  ])('a %s step in %s and onEnd finish', async (data, place) => {
    const child = start(job, { terminal: true, data, place, command });
    await child.says('ready');
    await child.printed(/\./); // cat has started
    child.type(CTRL_C);
    await child.ends(['onEnd', 'after'], 130);
  });
});

test('EPIPE cuts no critical section that holds the signal of a loop', async () => {
  const step = async ({ AtomicLoop, critical, raise, say, turn, until, fs, codeOf }) => {
    new AtomicLoop({ onEnd: say });
    await critical(async () => {
      raise('INT');
      until(() => codeOf(() => fs.writeSync(1, '.')) === 'EPIPE');
      await turn(process.stdout.write('step\n'));
      say('finished');
    });
  };
  await start(step, { command: inBash('"$@" | true; exit "${PIPESTATUS[0]}"') }).ends(
    ['finished', true],
    130,
  );
});

test('without an interruption, EPIPE is still an error', async () => {
  const child = start(
    ({ AtomicLoop }) => {
      new AtomicLoop();
      setInterval(() => process.stdout.write('line\n'), 1);
    },
    { command: inBash('"$@" | head -1; exit "${PIPESTATUS[0]}"') },
  );
  await child.ends([], 1);
  expect(child.output).toContain('EPIPE');
});

test('SIG_DFL for SIGPIPE makes a pipeline end quietly', async () => {
  const child = start(
    ({ bsdSignal, SIG_DFL }) => {
      bsdSignal('SIGPIPE', SIG_DFL);
      setInterval(() => process.stdout.write('line\n'), 1);
    },
    { command: inBash('"$@" | head -1; exit "${PIPESTATUS[0]}"') },
  );
  await child.ends([], 128 + 13);
  expect(child.output).toBe('line\n');
});

test('when the terminal hangs up, the step can write and finish, and SIGHUP still kills', async () => {
  const child = start(
    async ({ AtomicLoop, say, turn, emulateDefault }) => {
      const step = async (loop) => {
        process.stdout.write('before\n');
        say('ready');
        await loop.sleep(1e9);
        process.stdout.write('after\n');
        await turn();
        say('finished');
      };
      await AtomicLoop.with(step, { signals: 'HUP' });
      emulateDefault('HUP');
    },
    { terminal: true },
  );
  await child.says('ready');
  child.hangUp();
  await child.ends(['finished'], 'SIGHUP');
});

describe.each(['', 'and listeners were there first'])('raw mode is undone %s', (listeners) => {
  test.each([
    [
      'force',
      'new AtomicLoop({ forceOnRepeat: true }); raise("INT"); pause(300); raise("INT")',
      130,
    ],
    ['the deadline', 'new AtomicLoop({ deadlineMs: 0 }); raise("TERM"); for (;;);', 143],
    ['exitBySignal', 'new AtomicLoop(); raise("INT"); process.exit()', 130],
    ['an unblocked signal', 'critical(() => raise("HUP"))', 129],
    ['emulateDefault', 'emulateDefault("USR2")', 128 + constants.signals.SIGUSR2],
  ])('after death by %s', async (_, code, status) => {
    const child = start(
      ({ require, data }) => {
        if (data.listeners) for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => {});
        const api = require('sigaction');
        process.stdin.setRawMode(true);
        new Function(...Object.keys(api), data.code)(...Object.values(api));
      },
      {
        terminal: true,
        data: { listeners, code },
        command: inBash('stty -g; "$@"; echo "status $?"; stty -g'),
      },
    );
    await child.ends([]);
    expect(child.output).toContain(`status ${status}\r`);
    const modes = modesIn(child.output);
    expect(modes).toEqual([modes[0], modes[0]]);
  });
});

test("with ctrlC: 'key' and readline open, stop() from its SIGINT event ends the loop", async () => {
  const child = await pressCtrlC(async ({ AtomicLoop, require, say }) => {
    const rl = require('node:readline').createInterface({
      input: process.stdin,
      output: process.stdout,
    });
    const body = async (loop) => {
      rl.on('SIGINT', () => loop.stop());
      say('ready');
      say(await loop.sleep(1e9), loop.interruptedBy);
    };
    await AtomicLoop.with(body, { ctrlC: 'key', onEnd: () => rl.close() });
  });
  await child.ends([false, null]);
});

test('with the terminal stopped by Ctrl-S, a notice holds up neither the step nor a forced stop', async () => {
  const child = start(
    ({ AtomicLoop, say, fs, until, codeOf }) => {
      const terminal = fs.openSync('/dev/tty', fs.constants.O_WRONLY | fs.constants.O_NONBLOCK);
      const loop = new AtomicLoop({ notice: 'stopping', forceOnRepeat: true });
      say('ready');
      until(() => codeOf(() => fs.writeSync(terminal, '.')) === 'EAGAIN');
      say('stopped');
      say(loop.sleepSync(1e9));
      for (;;);
    },
    { terminal: true },
  );
  await child.says('ready');
  child.type('\x13');
  await child.says('stopped');
  child.kill('SIGTERM');
  await child.says(false);
  await sleep(300); // past the window in which a repeat is an echo
  child.kill('SIGTERM');
  await child.ends([], 'SIGTERM');
});

describe('under job control', () => {
  const command = inBash('set -m; "$@"; read -r; fg');

  async function stopAndResume(child) {
    const pid = await child.next();
    child.type(CTRL_Z);
    await eventually(() => stateOf(pid) === 'T');
    await child.printed(/Stopped/);
    child.type('\n');
  }

  test('Ctrl-Z polls as STOP, stopprocess stops, and fg resumes with no request', async () => {
    const child = start(
      ({ SignalHandler, SignalInfo, say, until }) => {
        const handler = new SignalHandler();
        say(process.pid);
        say(SignalInfo[until(handler)]);
        SignalHandler.stopprocess();
        say(SignalInfo[handler()]);
      },
      { terminal: true, command },
    );
    await stopAndResume(child);
    await child.ends(['STOP', 'NOSIGNAL']);
  });

  test('a blocked Ctrl-Z stops the job when the section ends', async () => {
    const child = start(
      ({ critical, sigpending, say, until }) => {
        critical(() => {
          say(process.pid);
          say(until(() => sigpending().size));
        }, 'TSTP');
        say('resumed');
      },
      { terminal: true, command },
    );
    await stopAndResume(child);
    await child.ends([1, 'resumed']);
  });

  test.each(['blocked', 'ignored'])(
    'a background job writes to the terminal with TTOU %s',
    async (data) => {
      const child = start(
        ({ blockSignals, bsdSignal, SIG_IGN, fs, data }) => {
          if (data === 'blocked') blockSignals('TTOU');
          else bsdSignal('TTOU', SIG_IGN);
          fs.writeSync(1, 'written\n');
        },
        { terminal: true, data, command: inBash('set -m; stty tostop; "$@" & wait $!') },
      );
      await child.ends([]);
      expect(child.output).toContain('written');
    },
  );
});
