// Spinners, prompts, the cursor, a hang-up and a closed pipe, on a real terminal.
import { describe, expect, test } from 'vitest';

import { inBash, PLACES, start } from '../../support/child';
import { CTRL_C, CTRL_Z, SHOW_CURSOR } from '../../support/program';
import { modesIn } from '../../support/terminal-mode.cjs';

// The libraries show no spinner when they find CI.
const env = { CI: undefined, TERM: 'xterm' };
const comparingModes = inBash('trap : INT; stty -g; "$@"; ended=$?; echo; stty -g; exit $ended');

function expectSameMode({ output }) {
  const modes = modesIn(output);
  expect(modes).toEqual([modes[0], modes[0]]);
}

// Each starts something that puts the terminal in raw mode, and gives the way to end it.
const WIDGETS = {
  'ora 8': async ({ load }) => {
    const spinner = (await load('ora-8')).default('working').start();
    return () => spinner.stop();
  },
  'ora 9': async ({ load }) => {
    const spinner = (await load('ora')).default('working').start();
    return () => spinner.stop();
  },
  readline: async ({ require }) => {
    const rl = require('node:readline').createInterface(process.stdin, process.stdout);
    return () => rl.close();
  },
  clack: async ({ load }) => {
    const spinner = (await load('@clack/prompts')).spinner();
    spinner.start('working');
    return () => spinner.stop();
  },
  Ink: async ({ load, eventually }) => {
    const [{ render, Text, useInput }, { createElement }] = [
      await load('ink'),
      await load('react'),
    ];
    const app = render(
      createElement(() => {
        useInput(() => {});
        return createElement(Text, null, 'working');
      }),
    );
    await eventually(() => process.stdin.isRaw);
    return () => app.unmount();
  },
};

describe.each(Object.keys(WIDGETS))('under %s', (name) => {
  test.each([
    ['synchronous', 'before'],
    ['synchronous', 'after'],
    ['async', 'after'],
  ])('a %s step finishes if raw mode was set %s the loop opened', async (style, when) => {
    const child = start(
      async (kit) => {
        const { AtomicLoop, say, data, until, eventually } = kit;
        const show = () => (0, eval)(data.widget)(kit);
        let hide = data.when === 'before' ? await show() : undefined;
        const body = async (loop) => {
          hide ??= await show();
          while (loop.run) {
            say(process.stdin.isRaw);
            await (data.style === 'async' ? eventually : until)(() => loop.interruptedBy);
            say('finished');
          }
        };
        await AtomicLoop.with(body, { listeners: 'never', onEnd: () => hide() });
      },
      {
        terminal: true,
        env,
        command: comparingModes,
        data: { widget: String(WIDGETS[name]), style, when },
      },
    );
    await child.says(true);
    child.type(CTRL_C);
    await child.ends(['finished'], 130);
    expectSameMode(child);
  });
});

test("under ora 8 with ctrlC: 'key', Ctrl-C stops an async loop", async () => {
  const child = start(
    async ({ AtomicLoop, load, say }) => {
      const spinner = (await load('ora-8')).default('working').start();
      await AtomicLoop.with(
        async (loop) => {
          say(process.stdin.isRaw);
          say(await loop.sleep(1e9));
        },
        { ctrlC: 'key' },
      );
      spinner.stop();
    },
    { terminal: true, env },
  );
  await child.says(true);
  child.type(CTRL_C);
  await child.ends([false], 'SIGINT');
});

describe("ctrlC: 'signal'", () => {
  test.each(PLACES)(
    'in %s undoes a raw mode that another program sets, and then puts it back',
    async (place) => {
      const child = start(
        ({ AtomicLoop, require, say, until, modesIn }) => {
          const stty = (flags) =>
            String(require('node:child_process').execSync(`stty ${flags} </dev/tty`));
          const cooked = stty('-g');
          stty('raw');
          const raw = stty('-g');
          stty(cooked.trim());
          const body = (loop) => {
            try {
              stty('raw');
            } catch {
              // It reads the mode back, and may find it changed already.
            }
            say(until(() => / isig/.test(stty('-a').replaceAll('\n', ' '))));
            say(loop.sleepSync(1e9));
          };
          AtomicLoop.with(body, { shieldChildren: false }); // stty needs /dev/tty
          say(new Set(modesIn(raw + stty('-g'))).size === 1);
        },
        { terminal: true, place },
      );
      await child.says(true);
      child.type(CTRL_C);
      await child.ends([false, true], 'SIGINT');
    },
  );

  test.each([
    ['on, if a step turned it off and on again', true],
    ['off, if it was off before the loop', false],
  ])('leaves the Ctrl-C of a terminal in line mode %s', async (_, data) => {
    await start(
      ({ AtomicLoop, require, until, say, modesIn, data: wasOn }) => {
        // stty reads the mode back, and fails if it has been changed again already.
        const stty = (flags) =>
          String(require('node:child_process').execSync(`stty ${flags} </dev/tty || true`));
        const setting = wasOn ? 'isig' : '-isig';
        stty(setting);
        const before = stty('-g');
        const step = () => {
          stty('-isig');
          until(() => /\sisig/.test(stty('-a')));
          if (wasOn) stty('isig');
        };
        AtomicLoop.with(step, { shieldChildren: false }); // stty needs /dev/tty
        say(new Set(modesIn(before + stty('-g'))).size === 1);
      },
      { terminal: true, data },
    ).ends([true]);
  });

  test('leaves the other keys keys, and Ctrl-C is one again when the last loop has closed', async () => {
    const child = start(
      async ({ AtomicLoop, once, say }) => {
        const { setRawMode } = process.stdin;
        const loops = [1, 2].map(() => new AtomicLoop());
        const nextKey = async () => {
          say('type');
          say(String(await once(process.stdin, 'data')));
        };
        process.stdin.setRawMode(true);
        loops[0].close();
        await nextKey();
        await nextKey();
        // This Ctrl-C is a signal and a key. The key may come last, and must not pass for the next.
        await Promise.all([nextKey(), loops[1].sleep(1e9)]);
        loops[1].close();
        await nextKey();
        say(process.stdin.setRawMode === setRawMode);
        process.stdin.destroy();
      },
      { terminal: true },
    );
    for (const key of [CTRL_Z, '\x1c', CTRL_C, CTRL_C]) {
      await child.says('type');
      child.type(key);
      await child.says(key);
    }
    await child.ends([true], 'SIGINT');
  });

  test('is off for a loop that does not take INT, so the key kills no prompt', async () => {
    const child = start(
      async ({ AtomicLoop, once, say }) => {
        new AtomicLoop({ signals: 'TERM' });
        say(process.stdin.setRawMode(true).isRaw);
        say(String(await once(process.stdin, 'data')));
        process.stdin.destroy();
      },
      { terminal: true },
    );
    await child.says(true);
    child.type(CTRL_C);
    await child.ends([CTRL_C]);
  });

  test.each([
    ['with no terminal', {}],
    [
      'in the background',
      { terminal: true, command: inBash('set -m; stty -isig; stty -g; "$@" & wait; stty -g') },
    ],
  ])('does nothing %s', async (_, options) => {
    const child = start(({ AtomicLoop, say }) => {
      AtomicLoop.with((loop) => say(loop.sleepSync(50)));
      new AtomicLoop();
    }, options);
    await child.ends([true]);
    if (options.terminal) expectSameMode(child);
    else expect(child.output).toBe('');
  });
});

describe('a forced death', () => {
  const dies = ({ AtomicLoop, raise, pause, data }) => {
    new AtomicLoop(data);
    for (;;) {
      raise('INT');
      pause(300);
    }
  };

  test.each([
    [{ forceOnRepeat: true }, '"$@"', true],
    [{ deadlineMs: 0 }, '"$@"', true],
    [{ deadlineMs: 0 }, '"$@" 2>/dev/null', true],
    [{ deadlineMs: 0 }, '"$@" >/dev/null 2>&1', false],
    [{ deadlineMs: 0 }, 'set -m; "$@" & wait $!', false],
  ])('by %j, run as %s, shows the cursor: %s', async (data, script, shown) => {
    const child = start(dies, {
      terminal: true,
      data,
      command: inBash(`${script}; echo "status $?"`),
    });
    await child.printed(/status 130/);
    expect(child.output.includes(SHOW_CURSOR)).toBe(shown);
  });
});

describe.each(PLACES)('when the terminal hangs up on a loop in %s', (place) => {
  test.for([
    ['its own status', { exitBySignal: false }, 'process.exitCode = 0', 0],
    ['process.exit', { exitBySignal: false }, 'process.exit()', 0],
    ['HUP', {}, '', 'SIGHUP'],
  ])('the process ends with %s', async ([, options, code, end]) => {
    const child = start(
      ({ AtomicLoop, say, data }) => {
        const body = (loop) => {
          say('ready');
          say(loop.sleepSync(1e9));
        };
        AtomicLoop.with(body, { signals: 'HUP', ...data.options });
        new Function(data.code)();
      },
      { terminal: true, place, data: { options, code } },
    );
    await child.says('ready');
    child.hangUp();
    await child.ends([false], end);
  });
});

test.each(Object.keys(WIDGETS))('a hang-up under %s cuts no step of main', async (name) => {
  const child = start(
    async (kit) => {
      const { AtomicLoop, say, data, turn, eventually } = kit;
      const body = async (loop) => {
        const hide = await (0, eval)(data)(kit);
        say('ready');
        await eventually(() => !loop.run);
        await turn(hide());
        say('finished');
      };
      await AtomicLoop.main(body, { lingerMs: 0, onEnd: () => turn().then(() => say('saved')) });
    },
    { terminal: true, env, data: String(WIDGETS[name]) },
  );
  await child.says('ready');
  child.hangUp();
  await child.ends(['finished', 'saved'], 'SIGHUP');
});

test('a terminal that is lost before its SIGHUP comes cuts no step of main', async () => {
  const child = start(
    ({ AtomicLoop, require, say, turn }) => {
      AtomicLoop.main(async (loop) => {
        const rl = require('node:readline').createInterface(process.stdin, process.stdout);
        await new Promise((resolve) => process.stdin.on('close', resolve) && say('ready'));
        await turn(process.stdout.write('lost\n'), rl.close());
        say(loop.run);
        await loop.sleep(1e9);
      });
    },
    // The kernel tells only the session's leader, which here passes it on when the test says so.
    {
      terminal: true,
      command: inBash(
        'trap "" HUP; "$@" <&0 & head -c 1 "$TEST_FOLDER/in" >/dev/null; kill -HUP $!; wait $!',
      ),
    },
  );
  await child.says('ready');
  child.hangUp();
  await child.says(true);
  child.resume();
  await child.ends([], 129);
});
