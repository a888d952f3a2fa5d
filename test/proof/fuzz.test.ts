import { createRequire } from 'node:module';

import fc from 'fast-check';
import { expect, test } from 'vitest';

import { start } from '../support/child';
import { stress } from '../support/host';

const { signalName, signalNumber, validSignals } = createRequire(import.meta.url)('sigaction');
const settings = { seed: 1, numRuns: stress ? 200_000 : 2000 };

test('every way to write a signal parses to it', () => {
  const space = fc.string({ unit: fc.constantFrom(' ', '\t', '\n'), maxLength: 3 });
  const cases = fc.array(fc.boolean(), { minLength: 12 });
  const property = fc.property(
    fc.constantFrom(...validSignals()),
    fc.constantFrom('long', 'short', 'number'),
    cases,
    space,
    space,
    (name, form, lower, before, after) => {
      const word = { long: name, short: name.slice(3), number: String(signalNumber(name)) }[form];
      const typed = [...word]
        .map((letter, at) => (lower[at] ? letter.toLowerCase() : letter))
        .join('');
      expect(signalName(before + typed + after)).toBe(name);
    },
  );
  fc.assert(property, settings);
});

test('any other text is an unknown signal', () => {
  const pieces = fc.constantFrom(
    'SIG',
    'RT',
    'MIN',
    'MAX',
    'INT',
    'int',
    '+',
    '-',
    '0',
    '1',
    '7',
    ' ',
    'ı',
    '\0',
    '.',
  );
  const [first, last] =
    process.platform === 'linux' ? ['RTMIN', 'RTMAX'].map(signalNumber) : [NaN, NaN];
  const valid = new Set([...validSignals()].map(signalNumber));
  // A second parser, for the names that these pieces can spell.
  const expected = (text) => {
    const [, digits, int, min, up, max, down] =
      /^ *(?:(\d+)|(?:SIG)?(?:(INT|int)|(RTMIN)(?:\+(0|[1-9]\d*))?|(RTMAX)(?:-(0|[1-9]\d*))?)) *$/.exec(
        text,
      ) ?? [];
    const signo = int
      ? 2
      : min
        ? first + Number(up ?? 0)
        : max
          ? last - Number(down ?? 0)
          : Number(digits);
    return valid.has(signo) && !(max && signo < first) ? signo : 'ERR_UNKNOWN_SIGNAL';
  };
  const property = fc.property(fc.string({ unit: pieces, maxLength: 5 }), (text) => {
    let result;
    try {
      result = signalNumber(text);
    } catch (error) {
      result = error.code;
    }
    expect(result).toBe(expected(text));
  });
  fc.assert(property, settings);
});

test.each(['9', ' ', 'SIG'])('megabytes of %j are refused with a short message', (unit) => {
  const short = { code: 'ERR_UNKNOWN_SIGNAL', message: expect.stringMatching(/^.{1,120}$/) };
  expect(() => signalNumber(unit.repeat(20_000_000))).toThrow(expect.objectContaining(short));
});

test('any arguments to any export give an answer or a listed error', async () => {
  const child = start(
    async ({ require, say, data, turn, folder }) => {
      const fc = require('fast-check');
      const api = require('sigaction');
      const { plausibleArguments } = require('../fixtures/fuzz-arguments.cjs');
      const listed =
        /^(ERR_(UNKNOWN_SIGNAL|INVALID_ARG_(TYPE|VALUE)|OUT_OF_RANGE|INVALID_STATE)|EINVAL)$/;

      // A call that would send, wait or arm a timer gets one argument that is sure to be refused.
      const refused = (value) => [value];
      const loop = new api.AtomicLoop({ signals: [] });
      const [stream, source] = [new api.SignalStream([]), api.watchSignals([])];
      const optional = require('sigaction/optional');
      const checkpoint = new api.Checkpoint(`${folder}/fuzzed`);
      const atMost = (ms) => (typeof ms === 'number' && ms > 0 ? 0 : ms);
      const inFolder = (path) =>
        typeof path === 'string' ? `${folder}/${Buffer.from(path).toString('hex')}.x` : path;
      const guarded = {
        kill: (pid) => api.kill(pid, 'no signal'),
        killpg: (pgid) => api.killpg(pgid, 'no signal'),
        sigqueue: (pid, signal) => api.sigqueue(pid, signal, 0.5),
        raise: (value) => api.raise(refused(value)),
        emulateDefault: (value) => api.emulateDefault(refused(value)),
        sigsuspend: (value) => api.sigsuspend([value, 'no signal']),
        sigpause: (value) => api.sigpause(Number.isInteger(value) ? value + 2 ** 33 : value),
        sigwait: (signals, ms) =>
          api.sigwait(
            signals,
            ms === undefined || ms === null || (typeof ms === 'number' && ms > 0) ? 0 : ms,
          ),
        pause: (ms) => api.pause(ms === undefined || (typeof ms === 'number' && ms > 0) ? 0 : ms),
        alarm: (seconds) => api.alarm(seconds) + api.alarm(0),
        setitimer: (which, timer) =>
          api.setitimer(which, timer) && api.setitimer(which, { valueMs: 0 }),
        with: (...args) => api.AtomicLoop.with(...args),
        main: (...args) => optional.AtomicLoop.main(...args),
        'main with options': (...args) => api.AtomicLoop.main(() => {}, ...args),
        over: (...args) => loop.over(...args),
        'over, to its end': (...args) => [...loop.over([1], ...args)],
        each: (...args) => loop.each(...args),
        'each with options': (items, ...args) => loop.each(items, () => {}, ...args),
        cancellable: (fn) => loop.cancellable(fn),
        interactive: (fn) => loop.interactive(fn),
        sleep: (ms) => loop.sleep(atMost(ms)),
        sleepSync: (ms) => loop.sleepSync(atMost(ms)),
        Checkpoint: function (path, options) {
          return new api.Checkpoint(inFolder(path), options);
        },
        read: (path) => api.Checkpoint.read(inFolder(path)),
        save: (state) => checkpoint.save(state),
        add: (signals) => stream.add(signals),
        remove: (signals) => stream.remove(signals),
        enabled: (value) => (source.enabled = value),
        priority: (value) => (source.priority = value),
        setter: api.signals.urg,
      };
      api.blockSignals(['ALRM', 'VTALRM', 'PROF']);
      for (const signal of ['ALRM', 'VTALRM', 'PROF']) new api.SignalStream(signal);

      const answered = new Set();
      for (const [name, target] of Object.entries({ ...api, ...guarded })) {
        if (typeof target !== 'function') continue;
        const call = (args) => {
          try {
            (/^[A-Z]/.test(name) ? new target(...args) : target(...args))?.close?.();
            answered.add(name);
          } catch (error) {
            if (!listed.test(error.code) || error.message.length > 400) throw error;
          }
        };
        try {
          fc.assert(fc.property(plausibleArguments(fc, api), call), { seed: 1, numRuns: data });
        } catch (error) {
          say(`${name}: ${error.message} ${error.cause?.stack}`);
        }
        await turn();
      }
      say(loop.run && answered.size);
    },
    { data: stress ? 20_000 : 400 },
  );
  const { said, end } = await child.outcome();
  expect({ said, end }).toEqual({ said: [expect.any(Number)], end: 0 });
  expect(said[0]).toBeGreaterThan(35);
});

test('the addon itself refuses what it cannot take', async () => {
  await start(({ require, say, codeOf }) => {
    require('sigaction');
    const native = process[Symbol.for('sigaction.v1')].get('binding');
    const calls = [
      () => native.getAction(0),
      () => native.setListened(1000, true),
      () => native.subscribe(1, 'INT'),
      () => native.describeSignal(-1),
    ];
    say(new Set(calls.map(codeOf)));
    say(
      native.subscribe(12345, ~0n),
      native.takeEvent(12345, true, Infinity),
      native.setAction(2, 3, 99, 0, 0n)[0],
    );
  }).ends([['ERR_INVALID_ARG_TYPE'], 22, false, 22]);
});
