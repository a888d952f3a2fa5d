// Code that is ported word for word from C, ALPS, Python and sd-event, as docs/coming-from.md has it.
import { expect, test } from 'vitest';

import { interrupt, start } from '../support/child';
import { Program } from '../support/program';

test("ALPS's loop runs until SIGTERM, with the values on the class", async () => {
  const child = await interrupt('SIGTERM', ({ SignalHandler, say }) => {
    const handler = new SignalHandler();
    for (let steps = 0; handler() !== SignalHandler.TERMINATE; steps++)
      if (steps === 9) say('ready');
    say({ ...SignalHandler });
  });
  await child.ends([{ NOSIGNAL: 0, USER1: 1, USER2: 2, STOP: 3, TERMINATE: 4 }], 'SIGTERM');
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

test('null for NULL only queries, and changes nothing', async () => {
  await start(({ sigaction, sigvec, sigprocmask, pthreadSigmask, SIG_SETMASK, say }) => {
    const handler = () => {};
    sigaction('HUP', { handler });
    sigprocmask(SIG_SETMASK, 'INT');
    pthreadSigmask(SIG_SETMASK, 'USR2');
    const query = () => [
      sigaction('HUP', null).handler === handler,
      sigvec('HUP', null).handler === handler,
      sigprocmask(SIG_SETMASK, null),
      pthreadSigmask(SIG_SETMASK, null),
    ];
    say(query(), query());
  }).ends(Array(2).fill([true, true, ['SIGINT'], ['SIGUSR2']]));
});

test('null is no timeout for sigwait, and no message for psignal', async () => {
  const child = await interrupt('SIGTERM', ({ blockSignals, sigwait, psignal, say }) => {
    blockSignals('TERM');
    say('ready');
    psignal(sigwait('TERM', null).signal, null);
  });
  await child.ends([]);
  expect(child.output).toMatch(/^Terminated/);
});

test('siginterrupt takes 1 and 0', async () => {
  await start(({ bsdSignal, siginterrupt, sigaction, SA_RESTART, say }) => {
    bsdSignal('HUP', () => {});
    for (const flag of [1, 0]) {
      siginterrupt('HUP', flag);
      say(sigaction('HUP').flags === SA_RESTART);
    }
  }).ends([false, true]);
});

test("a null handler exits with its code, as sd-event's does", async () => {
  const child = await interrupt('SIGTERM', ({ watchSignals, say }) => {
    watchSignals('TERM', null, { exitCode: 7 }).ref();
    say('ready');
  });
  await child.ends([], 7);
});

test('a source gets nothing while its signal is blocked, as sd-event would have it be', async () => {
  const child = await interrupt('SIGTERM', async (kit) => {
    const { sigprocmask, sigpending, watchSignals, eventually, turn, say } = kit;
    sigprocmask(kit.SIG_BLOCK, 'TERM');
    watchSignals('TERM', (signal) => say(signal));
    say('ready');
    await eventually(() => sigpending().size);
    await turn();
    say('unblocking');
    sigprocmask(kit.SIG_UNBLOCK, 'TERM');
  });
  await child.ends(['unblocking', 'SIGTERM']);
});

test('a decorator takes options, on a method and on a function', async () => {
  const program = new Program([
    process.execPath,
    '--import',
    'tsx',
    'test/fixtures/decorator-options.ts',
  ]);
  expect(await program.ended).toEqual({ code: 0, signal: null });
  expect(program.output).toBe(
    'App got SIGTERM\ninterrupts\nApp got SIGINT\nrestarts\nApp got SIGHUP\ninterrupts\n',
  );
});
