// Ctrl-C at a prompt, under main: a signal and a key.
import { createInterface } from 'node:readline';
import { PassThrough } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';

import { describe, expect, test } from 'vitest';

import { sendFromSession, start, withSenderInSession } from '../../support/child';
import { needsLinux } from '../../support/host';
import { CTRL_C } from '../../support/program';

const onTerminal = (data?) => ({ terminal: true, env: { CI: undefined, TERM: 'xterm' }, data });

// Each asks "Delete it?", and resolves to true for yes.
const PROMPTS = {
  '@inquirer/prompts': async ({ load }) =>
    (await load('@inquirer/prompts')).confirm({ message: 'Delete it?' }),
  '@clack/prompts': async ({ load }) =>
    (await load('@clack/prompts')).confirm({ message: 'Delete it?' }),
  prompts: async ({ require }) =>
    (
      await require('prompts')({
        type: 'confirm',
        name: 'yes',
        message: 'Delete it?',
        initial: true,
      })
    ).yes,
  enquirer: ({ require }) =>
    new (require('enquirer').Confirm)({ message: 'Delete it?', initial: true }).run(),
  readline: async ({ require, once }) => {
    const rl = require('node:readline/promises').createInterface(process.stdin, process.stdout);
    const answer = await Promise.race([rl.question('Delete it?'), once(rl, 'close')]);
    rl.close();
    return answer === '';
  },
  Ink: async ({ load }) => {
    const [ink, { createElement }] = [await load('ink'), await load('react')];
    let yes = false;
    const App = () => {
      const { exit } = ink.useApp();
      ink.useInput((_, key) => key.return && exit(void (yes = true)));
      return createElement(ink.Text, null, 'Delete it?');
    };
    await ink.render(createElement(App)).waitUntilExit();
    return yes;
  },
};

const asks = async (kit) => {
  const { AtomicLoop, critical, say, data, eventually } = kit;
  const ask = async () => {
    const answer = (0, eval)(data.prompt)(kit);
    await eventually(() => process.stdin.isRaw);
    say('asking');
    if ((await answer) !== true && data.exits) process.exit();
    if ((await answer) === true) say('deleted');
    if (data.exits) say('went on');
  };
  const onEnd = () => say('saved');
  await AtomicLoop.main(() => (data.inSection ? critical(ask) : ask()), { onEnd });
};

async function typeAtPrompt(key, name, more = {}, command = undefined) {
  const child = start(asks, { ...onTerminal({ prompt: String(PROMPTS[name]), ...more }), command });
  await child.says('asking');
  await child.printed(/Delete it/);
  child.type(key);
  return child;
}

/** enquirer pauses its readline after Ctrl-C has closed it, which newer versions of Node refuse. */
function refusesLatePause() {
  const rl = createInterface(new PassThrough());
  rl.close();
  try {
    rl.pause();
    return false;
  } catch {
    return true;
  }
}

describe.each(Object.keys(PROMPTS))('at a prompt of %s', (name) => {
  test('Ctrl-C cancels it, and the job dies by SIGINT with no stack', async (context) => {
    context.skip(
      name === 'enquirer' && refusesLatePause(),
      'it crashes on Ctrl-C in plain Node too',
    );
    const child = await typeAtPrompt(CTRL_C, name);
    await child.ends(['saved'], 'SIGINT');
    expect(child.output).not.toMatch(/Error|\n +at /);
  });

  test('Enter confirms it', async () => {
    await (await typeAtPrompt('\r', name)).ends(['deleted', 'saved']);
  });
});

test('a program that exits after its prompt was cancelled does exit', async () => {
  await (await typeAtPrompt(CTRL_C, '@clack/prompts', { exits: true })).ends([], 'SIGINT');
});

test('a prompt inside a section, which holds the signal, gets the key too', async () => {
  await (
    await typeAtPrompt(CTRL_C, '@inquirer/prompts', { inSection: true })
  ).ends(['saved'], 'SIGINT');
});

test.for(['inside', 'outside'])('a SIGINT from %s the session is no key', async (from, context) => {
  if (from === 'outside') needsLinux(context, 'a way to tell it from a key');
  const isInside = from === 'inside';
  const child = await typeAtPrompt(
    '',
    '@inquirer/prompts',
    {},
    isInside ? withSenderInSession : undefined,
  );
  if (isInside) sendFromSession(child, 'SIGINT');
  else child.kill('SIGINT');
  await child.printed(/Stopping/);
  child.type('\r');
  await child.ends(['deleted', 'saved'], 'SIGINT');
});

test.each(['in onEnd', 'after the loop'])(
  'a prompt that opens %s does not get the key',
  async (data) => {
    const child = start(async ({ AtomicLoop, load, say, data }) => {
      const [{ default: ora }, { confirm }] = [await load('ora'), await load('@inquirer/prompts')];
      const ask = async () => say(await confirm({ message: 'Keep it?' }));
      ora('working').start();
      const options = { onEnd: data === 'in onEnd' ? ask : undefined, lingerMs: Infinity };
      AtomicLoop.main((loop) => {
        say('ready');
        return loop.sleepSync(1e9);
      }, options);
      if (data !== 'in onEnd') ask();
    }, onTerminal(data));
    await child.says('ready');
    child.type(CTRL_C);
    await child.printed(/Keep it/);
    child.type('\r');
    await child.says(true);
  },
);

test.each(['sync', 'async'])(
  'process.exit in a %s listener of the key neither exits nor returns, and Enter confirms nothing',
  async (data) => {
    const child = start(({ AtomicLoop, require, say, data, heard, turn }) => {
      const { exit } = process;
      AtomicLoop.main(async () => {
        const rl = require('node:readline').createInterface(process.stdin, process.stdout);
        const quit = () => {
          say('key');
          process.exit();
          say('returned');
        };
        rl.on('SIGINT', data === 'sync' ? quit : async () => quit());
        rl.question('Delete it?', () => say('deleted'));
        await turn(await heard());
        say('finished', process.exit === exit);
      });
    }, onTerminal(data));
    await child.printed(/Delete it/);
    child.type(CTRL_C);
    await child.says('key');
    child.type('\r');
    child.resume();
    await child.ends(['finished', true], 'SIGINT');
  },
);

test.each([
  "process.kill(process.pid, 'SIGINT')",
  "process.emit('SIGINT')",
  "setImmediate(() => process.kill(process.pid, 'SIGINT'))",
])('%s in answer to a key that comes late is no repeat, and a second Ctrl-C is', async (data) => {
  const child = start(({ AtomicLoop, say, hear, turn, data, once, stayAlive }) => {
    AtomicLoop.main(async () => {
      process.on('SIGINT', () => say('listener'));
      process.stdin.setRawMode(true).on('data', new Function(data));
      hear(say('ready'));
      await turn(await once(process.stdin, 'data'));
      await new Promise(() => stayAlive(say('finished')));
    });
  }, onTerminal(data));
  await child.says('ready');
  child.type(CTRL_C);
  await child.printed(/Stopping/);
  await sleep(400); // past the window in which a repeat is an echo
  child.resume();
  await child.says('finished');
  child.type(CTRL_C);
  await child.ends([], 'SIGINT');
});

test.each([
  ['a cancelled prompt in onEnd is a stop', 'onEnd', 'SIGINT', /^(?![^]*Error)/],
  ['any other error after the key is printed', 'body', 1, /Error: disk full/],
])('%s', async (_, data, end, output) => {
  const child = start(async ({ AtomicLoop, load, data }) => {
    const { confirm } = await load('@inquirer/prompts');
    const ask = () => confirm({ message: 'Delete it?' });
    if (data === 'onEnd') await AtomicLoop.main(async () => {}, { onEnd: ask });
    await AtomicLoop.main(() => ask().catch(() => Promise.reject(new Error('disk full'))));
  }, onTerminal(data));
  await child.printed(/Delete it/);
  child.type(CTRL_C);
  await child.ends([], end);
  expect(child.output).toMatch(output);
});

test.each([
  ['an AbortError', /AbortError/],
  ['undefined', /UnhandledPromiseRejection/],
])('after Ctrl-C under a spinner, a save that fails with %s is a failure', async (data, error) => {
  const child = start(async ({ AtomicLoop, load, require, say, eventually, turn, data }) => {
    const execFile = require('node:util').promisify(require('node:child_process').execFile);
    const timesOut = () => execFile('sleep', ['1000'], { signal: AbortSignal.timeout(10) });
    const body = async (loop) => {
      (await load('ora-8')).default('Working').start();
      await eventually(() => process.stdin.isRaw);
      say('ready');
      await loop.sleep(1e9).then(turn);
    };
    await AtomicLoop.main(body, {
      onEnd: data === 'undefined' ? () => Promise.reject() : timesOut,
    });
  }, onTerminal(data));
  await child.says('ready');
  child.type(CTRL_C);
  await child.ends([], 1);
  expect(child.output).toMatch(error);
});

test('a question that a listener of the key aborts is a stop, however late its error comes', async () => {
  const child = start(async ({ AtomicLoop, require, say }) => {
    await AtomicLoop.main(async () => {
      const rl = require('node:readline/promises').createInterface(process.stdin, process.stdout);
      const controller = new AbortController();
      rl.on('SIGINT', () => controller.abort());
      try {
        await rl.question('Delete it?', { signal: controller.signal });
      } finally {
        await require('node:timers/promises').setTimeout(20, rl.close());
      }
    });
    say('stopped');
  }, onTerminal());
  await child.printed(/Delete it/);
  child.type(CTRL_C);
  await child.ends(['stopped'], 'SIGINT');
});

test("readline's own cancellation is a stop, whatever has become of stacks", async () => {
  const child = start(({ AtomicLoop, require }) => {
    Error.prepareStackTrace = String;
    const rl = require('node:readline/promises').createInterface(process.stdin, process.stdout);
    AtomicLoop.main(() => rl.question('Delete it?'));
  }, onTerminal());
  await child.printed(/Delete it/);
  child.type(CTRL_C);
  await child.ends([], 'SIGINT');
});
