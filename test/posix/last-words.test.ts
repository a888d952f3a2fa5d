// What a program should be told before it dies.
import { describe, expect, test } from 'vitest';

import { inBash, PLACES, start } from '../support/child';

describe.each(PLACES)('with a fatal signal pending in %s', (place) => {
  test.each(['a section', 'an async section', 'nested sections', 'onEnd', "a loop's body"])(
    'the error from %s is written first, once',
    async (data) => {
      const child = start(
        ({ critical, AtomicLoop, raise, data }) => {
          const fail = (signalled = true) => {
            if (signalled) raise('TERM');
            throw new Error('100%s lost');
          };
          ({
            'a section': () => critical(fail),
            'an async section': () => critical(async () => fail()),
            'nested sections': () => critical(() => critical(fail)),
            onEnd: () => AtomicLoop.with(() => {}, { onEnd: () => fail() }),
            "a loop's body": () =>
              AtomicLoop.with(() => fail(false), { onEnd: () => raise('TERM') }),
          })[data]();
        },
        { place, data },
      );
      await child.ends([], data.includes('section') ? 'SIGTERM' : 1);
      expect(child.output.match(/Error: 100%s lost\n +at /g)).toHaveLength(1);
    },
  );
});

test('an error that the program lives to catch is not written', async () => {
  const child = start(({ critical, raise, say, codeOf }) => {
    process.on('SIGHUP', () => {});
    const fail = (signal) => () => JSON.parse(raise(signal));
    say(codeOf(() => critical(fail('HUP'))) !== 'no error');
    critical(() => codeOf(() => critical(fail('TERM'))));
  });
  await child.ends([true], 'SIGTERM');
  expect(child.output).toBe('');
});

test('a full stderr does not keep that signal from killing', async () => {
  await start(
    ({ critical, raise, fs, folder, codeOf }) => {
      const filler = fs.openSync(
        `${folder}/stderr`,
        fs.constants.O_WRONLY | fs.constants.O_NONBLOCK,
      );
      while (codeOf(() => fs.writeSync(filler, 'x')) !== 'EAGAIN');
      critical(() => JSON.parse(raise('TERM')));
    },
    { command: inBash('mkfifo "$TEST_FOLDER/stderr"; exec "$@" 2<>"$TEST_FOLDER/stderr"') },
  ).ends([], 'SIGTERM');
});
