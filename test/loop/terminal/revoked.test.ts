// A terminal that closes, with the errors that macOS then gives.
import { describe, expect, test } from 'vitest';

import { start } from '../../support/child';
import { preloading } from '../../support/host';
import { modesIn } from '../../support/terminal-mode.cjs';

describe.each([
  ['ENOTTY', undefined],
  ['EBADF', '1'],
])('a terminal that closes and then gives %s', (_, REVOKED_EBADF) => {
  const options = { terminal: true, env: { ...preloading('revoked_terminal'), REVOKED_EBADF } };

  test('cuts no step that leaves raw mode', async () => {
    const child = start(async ({ AtomicLoop, require, say, turn }) => {
      await AtomicLoop.main(async (loop) => {
        const prompt = require('node:readline').createInterface(process.stdin, process.stdout);
        say('ready');
        loop.sleepSync(1e9);
        await turn(prompt.close());
        say('finished');
      });
    }, options);
    await child.says('ready');
    child.hangUp();
    await child.ends(['finished'], 'SIGHUP');
  });

  test('does not make Node abort as it exits', async () => {
    const child = start(({ AtomicLoop, say }) => {
      AtomicLoop.with(
        (loop) => {
          say('ready');
          return loop.sleepSync(1e9);
        },
        { signals: 'HUP' },
      );
    }, options);
    await child.says('ready');
    child.hangUp();
    await child.ends([], 'SIGHUP');
  });
});

test('a log file that has replaced the terminal as stdout gets what is written at exit', async () => {
  const child = start(
    ({ AtomicLoop, raise, fs, folder, say }) => {
      fs.closeSync(1);
      say(fs.openSync(`${folder}/log`, 'w'));
      AtomicLoop.with(() => raise('TERM'));
      process.on('exit', () => fs.writeSync(1, 'last words'));
    },
    { terminal: true },
  );
  await child.ends([1], 'SIGTERM');
  expect(child.read('log')).toBe('last words');
});

test("the tests read macOS's terminal modes, and overlook only PENDIN", () => {
  const [plain, pending, noEcho] = modesIn(
    ['5cb', '200005cb', '5c3'].map((flags) => `gfmt1:cflag=4b00:lflag=${flags}:eof=4`).join('\r\n'),
  );
  expect(pending).toBe(plain);
  expect(noEcho).not.toBe(plain);
});
