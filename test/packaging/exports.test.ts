import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

import { expect, test } from 'vitest';

import { start } from '../support/child';
import { root } from '../support/host';

const require = createRequire(import.meta.url);
const words = (text: string) => text.trim().split(/\s+/).sort();

const VALUES = words(`
  AtomicLoop SignalHandler SignalInfo SignalStream WorkerProcessBase watchSignals signals
  printStackOn Checkpoint
  signalNumber signalName validSignals strsignal psignal NSIG
  sigaction bsdSignal siginterrupt dispatchSignals emulateDefault SIG_DFL SIG_IGN
  SA_RESTART SA_RESETHAND SA_NODEFER SA_NOCLDSTOP SA_ONSTACK SA_SIGINFO SA_NOCLDWAIT
  sigprocmask sigpending critical blockSignals pthreadSigmask SIG_BLOCK SIG_UNBLOCK SIG_SETMASK
  sigemptyset sigfillset sigaddset sigdelset sigismember
  sigwait sigsuspend pause raise kill killpg sigqueue
  alarm setitimer getitimer ITIMER_REAL ITIMER_VIRTUAL ITIMER_PROF
  sigmask sigblock sigsetmask sigpause sigvec SV_INTERRUPT SV_RESETHAND SV_ONSTACK`);

const TYPES = words(`
  Signal Signals SignalName SignalEvent Handler Disposition NativeHandler SignalAction
  PreviousAction SignalVector SignalBlock TimerValue SignalSource WatchOptions AtomicLoopOptions
  CriticalOptions OnEnd RateLimit SetterOptions CheckpointOptions CheckpointOutput EachOptions OverOptions
  CheckpointEachOptions SignalHandlerOptions`);

test('the package exports these values and no others', () => {
  expect(Object.keys(require('sigaction')).sort()).toEqual(VALUES);
});

test('the package exports these types and no others', () => {
  const declared = readFileSync(join(root, 'dist/index.d.ts'), 'utf8');
  const lists = [...declared.matchAll(/export type \{(.*?)\}/gs)].map(([, list]) => list);
  expect(words(lists.join(' ').replaceAll(',', ' '))).toEqual(TYPES);
});

test('classes have these members and no others', () => {
  const { AtomicLoop, Checkpoint, SignalStream, WorkerProcessBase } = require('sigaction');
  const members = (Class) => Object.getOwnPropertyNames(Class.prototype).sort();
  expect(members(AtomicLoop)).toEqual(
    words(`constructor run loop move cont keep keepGoing keep_going uninterrupted interruptedBy abortSignal
      cancelled cancelSignal cancellable stop over each interactive sleep sleepSync close`),
  );
  expect(members(Checkpoint)).toEqual(
    words('constructor count due each load output save remove close'),
  );
  expect(members(SignalStream)).toEqual(
    words('constructor pending wait forever add remove close closed'),
  );
  expect(members(WorkerProcessBase)).toEqual(
    words('constructor alive loop startup cleanup shutdown run'),
  );
});

test('import and require give one instance', async () => {
  await start(async ({ say, require, root }) => {
    const imported = await new Function('path', 'return import(path)')(`${root}/dist/index.mjs`);
    const required = require('sigaction');
    say(
      Object.keys(imported)
        .filter((name) => imported[name] === required[name])
        .sort(),
    );
  }).ends([VALUES]);
});

test('the insides cannot be imported', () => {
  expect(() => require('sigaction/dist/sigaction.js')).toThrow(/not defined by "exports"/);
});

test('loading installs no handler, adds no signal listener and keeps nothing alive', async () => {
  await start(({ say, require, dispositions }) => {
    const before = dispositions();
    require('sigaction');
    say(
      dispositions() === before,
      process.eventNames().filter((name) => /^SIG/.test(String(name))),
    );
  }).ends([true, []]);
});
