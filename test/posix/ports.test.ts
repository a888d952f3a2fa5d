// Code that is ported word for word from C, ALPS, Python and sd-event, as docs/coming-from.md has it.
import { test } from 'vitest';

import { interrupt, start } from '../support/child';

test("ALPS's loop runs until SIGTERM, with the values on the class", async () => {
  const child = await interrupt('SIGTERM', ({ SignalHandler, say }) => {
    const handler = new SignalHandler();
    for (let steps = 0; handler() !== SignalHandler.TERMINATE; steps++)
      if (steps === 9) say('ready');
    say({ ...SignalHandler });
  });
  await child.ends([{ NOSIGNAL: 0, USER1: 1, USER2: 2, STOP: 3, TERMINATE: 4 }]);
});

test('a full set less SIGTERM lets sigsuspend wait for that signal alone', async () => {
  const child = await interrupt('SIGTERM', (kit) => {
    const { sigfillset, sigdelset, sigprocmask, SIG_BLOCK, sigsuspend, bsdSignal, raise, say } =
      kit;
    const mask = sigfillset();
    sigprocmask(SIG_BLOCK, mask);
    for (const signal of ['HUP', 'TERM']) bsdSignal(signal, (name) => say(name));
    raise('HUP');
    sigdelset(mask, 15);
    say('ready');
    sigsuspend(mask);
    say(kit.sigpending());
  });
  await child.ends(['SIGTERM', ['SIGHUP']]);
});

test('sigismember finds a blocked SIGTERM among the pending', async () => {
  const child = await interrupt('SIGTERM', (kit) => {
    const { sigemptyset, sigaddset, sigismember, sigpending, sigprocmask, until, say } = kit;
    const mask = sigemptyset();
    sigaddset(mask, 'term');
    sigprocmask(kit.SIG_BLOCK, mask);
    say('ready');
    until(() => sigismember(sigpending(), 'TERM'));
    say(sigismember(sigpending(), 15), sigismember(sigpending(), 'INT'));
    sigprocmask(kit.SIG_UNBLOCK, mask);
  });
  await child.ends([true, false], 'SIGTERM');
});

test('the functions of sets know every spelling, of the members too', async () => {
  await start(({ sigaddset, sigdelset, sigismember, sigfillset, require, codeOf, say }) => {
    const set = require('node:vm').runInNewContext("new Set([15, 'term', 'IOT'])"); // as under jest
    for (const signal of ['SIGTERM', 'abrt', 1]) sigaddset(set, signal);
    say([...set], sigismember([...set], 6));
    sigdelset(set, 'SIGTERM');
    say([...set]);
    set.add('nope');
    say(
      codeOf(() => sigdelset(set, 'HUP')),
      [...set],
    );
    sigdelset(sigfillset(), 'HUP');
    say(sigfillset().has('SIGHUP'));
  }).ends([
    [15, 'term', 'IOT', 'SIGHUP'],
    true,
    ['IOT', 'SIGHUP'],
    'ERR_UNKNOWN_SIGNAL',
    ['IOT', 'SIGHUP', 'nope'],
    true,
  ]);
});
