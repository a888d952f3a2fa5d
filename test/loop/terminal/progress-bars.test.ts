// What main leaves on a terminal that a progress bar or another library uses too.
import { setTimeout as sleep } from 'node:timers/promises';

import { expect, test } from 'vitest';

import { start } from '../../support/child';
import { CTRL_C } from '../../support/program';

test("another library's wrapper of a terminal's emit is still called, during main and after", async () => {
  await start(
    ({ AtomicLoop, require, say }) => {
      const { prototype } = require('node:tty').ReadStream;
      const { emit } = prototype;
      prototype.emit = function (name, ...args) {
        if (name === 'probe') say(args[0]);
        return emit.call(this, name, ...args);
      };
      AtomicLoop.main(() => process.stdin.emit('probe', 'during'));
      process.stdin.emit('probe', 'after');
    },
    { terminal: true },
  ).ends(['during', 'after']);
});

const [WRAP_OFF, WRAP_ON] = ['\x1b[?7l', '\x1b[?7h'];

/** Longer than the time in which a repeat is taken for an echo. */
const pause = () => sleep(400);

const withBar = ({ AtomicLoop, require, hear, say }) => {
  AtomicLoop.main(() => {
    const bar = new (require('cli-progress').SingleBar)();
    bar.start(10, 3);
    hear(say('ready'));
    bar.stop();
  });
};

test.each(['once', 'twice'])(
  'after Ctrl-C %s under cli-progress, the notice has its own line and line wrap is on',
  async (how) => {
    const child = start(withBar, { terminal: true });
    await child.says('ready');
    await child.printed(/3\/10/);
    child.type(CTRL_C);
    await child.printed(/\nStopping: .* Ctrl-C again to quit at once\.\r\n/);
    if (how === 'once') child.resume();
    else {
      await pause();
      child.type(CTRL_C);
    }
    await child.ends([], 'SIGINT');
    expect(child.output).toContain(WRAP_OFF);
    expect(child.output.lastIndexOf(WRAP_ON)).toBeGreaterThan(child.output.lastIndexOf(WRAP_OFF));
  },
);

test('after SIGTERM the notice asks for Ctrl-C twice, and that quits', async () => {
  const child = start(withBar, { terminal: true });
  await child.says('ready');
  child.kill('SIGTERM');
  await child.printed(/Stopping: .* Ctrl-C twice to quit at once/);
  child.type(CTRL_C);
  await pause();
  child.type(CTRL_C);
  await child.ends([], 'SIGINT');
});

test.each(['alone', 'beside a listener'])(
  'under --trace-sigint, Ctrl-C cuts no step %s',
  async (data) => {
    const child = start(
      ({ AtomicLoop, say, until, data }) => {
        AtomicLoop.main((loop) => {
          if (data !== 'alone') process.on('SIGINT', Boolean);
          until(() => !loop.run, say('ready'));
          say('finished');
        });
      },
      { terminal: true, data, command: (file) => [process.execPath, '--trace-sigint', file] },
    );
    await child.says('ready');
    child.type(CTRL_C);
    await child.ends(['finished'], 'SIGINT');
  },
);
