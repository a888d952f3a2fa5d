import { createRequire } from 'node:module';
import { constants } from 'node:os';

import { expect, test } from 'vitest';

import { start } from '../support/child';
import { needsLinux } from '../support/host';

const { NSIG, signalName, signalNumber, strsignal, validSignals } = createRequire(import.meta.url)(
  'sigaction',
);

test.each([15, '15', 'SIGTERM', 'TERM', 'term', ' sigterm ', '\tSigTerm\n'])(
  '%j is SIGTERM',
  (signal) => {
    expect([signalNumber(signal), signalName(signal)]).toEqual([15, 'SIGTERM']);
  },
);

test('every name that Node knows has the same number', () => {
  for (const [name, signo] of Object.entries(constants.signals))
    expect(signalNumber(name)).toBe(signo);
});

test('aliases come back as canonical names', () => {
  expect(['SIGIOT', 'cld', 'SIGPOLL'].map(signalName)).toEqual(['SIGABRT', 'SIGCHLD', 'SIGIO']);
});

test('SIGUNUSED, which only some builds of Node know, is SIGSYS', (context) => {
  needsLinux(context, 'SIGUNUSED');
  expect(signalName('SIGUNUSED')).toBe('SIGSYS');
});

test('real-time signals count from both ends', (context) => {
  needsLinux(context, 'real-time signals');
  const first = signalNumber('SIGRTMIN');
  expect(first).toBeGreaterThan(33);
  expect(['SIGRTMIN+3', 'rtmax', 'RTMAX-1'].map(signalNumber)).toEqual([first + 3, 64, 63]);
  expect([first, 'rtmin+0', 'RTMAX'].map(signalName)).toEqual([
    'SIGRTMIN',
    'SIGRTMIN',
    `SIGRTMIN+${64 - first}`,
  ]);
});

test.each([
  0,
  -1,
  1.5,
  NaN,
  Infinity,
  32,
  65,
  '',
  'SIG',
  'SIGSIGINT',
  '0',
  '1.5',
  '0xf',
  'ſigint',
  'RTMIN-1',
  'RTMAX+1',
  'RTMIN+99',
  'constructor',
])('%j is no signal', (signal) => {
  expect(() => signalNumber(signal)).toThrow(
    expect.objectContaining({ name: 'TypeError', code: 'ERR_UNKNOWN_SIGNAL' }),
  );
});

test('validSignals is in number order, ends below NSIG, and is a fresh set', () => {
  const numbers = [...validSignals()].map(signalNumber);
  expect(numbers).toEqual(numbers.toSorted((a, b) => a - b));
  expect(numbers.slice(0, 31)).toEqual(Array.from({ length: 31 }, (_, index) => index + 1));
  expect(numbers.at(-1)).toBe(NSIG - 1);
  validSignals().clear();
  expect(validSignals().size).toBe(numbers.length);
});

test('strsignal describes every signal', () => {
  expect(strsignal('term')).toMatch(/^Terminated/);
  for (const signal of validSignals()) expect(strsignal(signal)).toMatch(/\w/);
});

test('psignal writes its message as text, never as a format', async () => {
  const child = start(({ psignal }) => {
    psignal('TERM', '100%s %n');
    psignal('TERM');
  });
  await child.ends([]);
  expect(child.output).toBe(`100%s %n: ${strsignal(15)}\n${strsignal(15)}\n`);
});
