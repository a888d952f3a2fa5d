import { expect, test } from 'vitest';

import { inBash, start } from '../support/child';

const command = inBash('ulimit -n 128; exec "$@"');

test.each([
  'new AtomicLoop().close()',
  'AtomicLoop.with(() => {}, { notice: "n", deadlineMs: 1 })',
  'critical(() => {})',
  'sigprocmask(SIG_SETMASK, sigprocmask(SIG_BLOCK, "TERM"))',
  'bsdSignal("TERM", bsdSignal("TERM", () => {}))',
  'new SignalHandler().close()',
  'sigwait("TERM", 1)',
])('out of descriptors, %s throws EMFILE and changes nothing', async (data) => {
  const child = start(
    async ({ require, fs, data, say, codeOf, dispositions, turn, eventually }) => {
      const api = require('sigaction');
      const use = () => new Function(...Object.keys(api), data)(...Object.values(api));
      const before = dispositions();
      const taken = [];
      while (codeOf(() => taken.push(fs.openSync('/dev/null'))) !== 'EMFILE');
      // One more is free each time, so every step that needs one gets to fail.
      for (let code; code !== 'no error'; fs.closeSync(taken.pop())) {
        code = codeOf(use);
        await turn();
        // A signal that is used twice in a row keeps its handler until it has been idle for a while.
        await eventually(() => dispositions() === before);
        say([code, dispositions() === before, process.listenerCount('SIGTERM')]);
      }
      api.raise('TERM');
    },
    { data, command },
  );
  const { said, end } = await child.outcome();
  expect(said.length).toBeGreaterThan(2);
  expect(said).toEqual([
    ...Array(said.length - 1).fill(['EMFILE', true, 0]),
    ['no error', true, 0],
  ]);
  expect(end).toBe('SIGTERM');
});

test('loading with too few descriptors throws EMFILE, and works later', async () => {
  await start(
    ({ require, fs, say, codeOf }) => {
      const taken = [];
      while (codeOf(() => taken.push(fs.openSync('/dev/null'))) !== 'EMFILE');
      fs.closeSync(taken.pop()); // enough to read files, and not for a pipe
      say(codeOf(() => require('sigaction')));
      taken.forEach((descriptor) => fs.closeSync(descriptor));
      say(require('sigaction').critical(() => 'works'));
    },
    { command },
  ).ends(['EMFILE', 'works']);
});
