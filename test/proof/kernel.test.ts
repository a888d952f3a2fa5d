// Random programs, run on the package and on test/native/oracle.c, must leave the same trace.
import { execFile } from 'node:child_process';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';

import fc from 'fast-check';
import { test } from 'vitest';

import { needsLinux, root, stress } from '../support/host';
import { childEnvironment } from '../support/program';

const { signalNumber } = createRequire(import.meta.url)('sigaction');

const NAMES = ['HUP', 'INT', 'USR2', 'PIPE', 'TERM', 'WINCH', 'RTMIN', 'RTMIN+1'];

/** In a serial program every handler masks all signals, so the kernel runs one at a time too. */
function programs(serial) {
  const numbers = NAMES.map(signalNumber);
  const bitsOf = (signals) => signals.reduce((bits, signo) => bits | (1n << BigInt(signo - 1)), 0n);
  const signal = fc.constantFrom(...numbers);
  const set = fc.subarray(numbers).map(bitsOf);
  const none = fc.constant(0);
  const operation = (name, signo = none, a = none, b = none, c = none) =>
    fc
      .tuple(signo, a, b, c)
      .map(([first, ...rest]) => [name, first, ...rest.map((n) => n.toString(16))].join());
  // 0 is SIG_DFL, 1 is SIG_IGN, and 2 and 3 are handlers. The flags are the package's first three.
  const flags = serial ? fc.constantFrom(0, 1) : fc.constantFrom(0, 1, 1, 1, 3, 4, 5);
  const action = (which) =>
    operation('action', signal, which, flags, serial ? fc.constant(bitsOf(numbers)) : set);
  const step = fc.oneof(
    { weight: 2, arbitrary: action(fc.constantFrom(0, 1, 2, 2, 3, 3)) },
    { weight: 3, arbitrary: operation('mask', none, set, fc.constantFrom(0, 0, 1, 2)) },
    { weight: 4, arbitrary: operation('kill', signal) },
    { weight: 3, arbitrary: operation('queue', signal, fc.nat(1000)) },
    { weight: 1, arbitrary: operation('pending') },
    { weight: 1, arbitrary: operation('wait', none, set) },
  );
  // Most signals get a handler first, or few programs would live past their first send.
  const opening = fc.array(action(fc.constantFrom(2, 3)), { maxLength: 24, size: 'max' });
  return fc
    .tuple(opening, fc.array(step, { maxLength: 50, size: 'max' }))
    .map((parts) => parts.flat());
}

/** What each operation printed, and the exit status. */
async function trace(...command) {
  // Through a shell, because Node reports death by a real-time signal as status 0.
  const shell = [
    '--norc',
    '-c',
    '{ "$@" 2>&1; } 2>/dev/null; echo "status $?"',
    'bash',
    ...command,
  ];
  const { stdout } = await promisify(execFile)('bash', shell, { env: childEnvironment() });
  const [printed, status] = stdout.split('status ');
  const steps = printed.split(/done \d+\n/).map((text) => text.split('\n').filter(Boolean));
  return { steps, end: Number(status) };
}

// The differences that docs/coming-from.md lists, for a change of mask that releases several
// signals: the kernel nests their handlers, and a handler's mask can put off a fatal one.
function allowForDifferences({ steps, end }, program, serial) {
  const isHandler = (line) => line.startsWith('handler');
  if (end > 128 && program[steps.length - 1].startsWith('mask')) {
    steps = [...steps.slice(0, -1), steps.at(-1).filter((line) => !isHandler(line))];
    if (!serial) end = 'a signal';
  }
  const unordered = (lines) => lines.map((line) => line.replace(/ mask \w+$/, '')).sort();
  const nested = (lines) => !serial && lines.filter(isHandler).length > 1;
  return { steps: steps.map((lines) => (nested(lines) ? unordered(lines) : lines)), end };
}

test.concurrent.for([true, false])(
  'random programs behave as on the kernel (serial: %s)',
  async (serial, context) => {
    needsLinux(context, 'sigtimedwait');
    const seen = { handlers: 0, deaths: 0, survivals: 0 };
    const agree = fc.asyncProperty(programs(serial), async (program) => {
      const traces = await Promise.all([
        trace(process.execPath, join(root, 'test/fixtures/interpreter.cjs'), ...program),
        trace(join(root, 'test/native/build/Release/oracle'), ...program),
      ]);
      const [ours, kernels] = traces.map((each) => allowForDifferences(each, program, serial));
      context.expect(ours).toEqual(kernels);
      seen.handlers += ours.steps.flat().filter((line) => line.startsWith('handler')).length;
      seen[ours.end === 0 ? 'survivals' : 'deaths']++;
    });
    await fc.assert(agree, { seed: 1, numRuns: stress ? 5000 : 60, endOnFailure: !stress });
    context.expect(Math.min(...Object.values(seen))).toBeGreaterThan(5);
  },
);
