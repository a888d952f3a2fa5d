// A state comes back equal, or is refused by name before anything is written.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { runInNewContext } from 'node:vm';

import fc from 'fast-check';
import { expect, test } from 'vitest';

import { Checkpoint, openCheckpoint } from '../support/checkpoint';
import { root } from '../support/host';

const sample = createRequire(import.meta.url)('./sample.cjs');
const SAMPLES = join(root, 'test/checkpoint/samples');

function roundTrip(state) {
  const { checkpoint } = openCheckpoint();
  checkpoint.save(state);
  return checkpoint.load();
}

const nested = (levels: number) =>
  Array.from({ length: levels }).reduce((next) => ({ next }), null);

test('every kind of value comes back equal, with what it shares', () => {
  const loaded = roundTrip(sample.state);
  expect(isDeepStrictEqual(loaded, sample.state)).toBe(true);
  const [[shared, cycle]] = loaded.byKey;
  expect([cycle.self === cycle, cycle.shared === shared]).toEqual([true, true]);
});

test.each(['format-1', 'format-2'])(
  'the sample %s opens whole, and is saved as format 2',
  (name) => {
    const { path, checkpoint } = openCheckpoint({ job: sample.job });
    fs.copyFileSync(join(SAMPLES, name), path);
    const state = checkpoint.load();
    expect(isDeepStrictEqual(state, sample.state)).toBe(true);
    checkpoint.save(state);
    expect(fs.readFileSync(path, 'latin1')).toMatch(/^sigaction-checkpoint 2 /);
    expect(isDeepStrictEqual(checkpoint.load(), sample.state)).toBe(true);
  },
);

test.each([[null], [0], [''], [false]])('%j is a state too', (state) => {
  expect(roundTrip(state)).toBe(state);
});

test("another realm's values are saved, as under jest", () => {
  const state = runInNewContext('({ list: [new Map([[1, new Date(0)]]), new Int8Array(1)] })');
  expect(roundTrip(state)).toEqual({ list: [new Map([[1, new Date(0)]]), new Int8Array(1)] });
});

class Random {
  #seed = 1;
  next = this.#seed;
}

const long = () => new Array(1000).fill(0);

function detached() {
  const view = new Float64Array(4);
  structuredClone(view.buffer, { transfer: [view.buffer] });
  return view;
}

const ACCESSORS = { 1: '[1]', name: '.name', 'two words': "['two words']", "it's": `["it's"]` };
const GETTER = { get: () => 1, enumerable: true };
const having = (object: object, key: PropertyKey, property: object = { value: 1 }) =>
  Object.defineProperty(object, key, property);
const resizable = (bytes: number) => new ArrayBuffer(bytes, { maxByteLength: 32 });

test.each([
  [having({}, 'mean', GETTER), 'state.mean: it is a getter'],
  [having({}, 'mean', { set() {}, enumerable: true }), 'state.mean: it is a getter or a setter'],
  [having([0], 0, GETTER), 'state[0]: it is a getter'],
  [having(long(), 700, GETTER), 'state[700]: it is a getter'],
  [having(long(), 'last', GETTER), 'state.last: it is a getter'],
  [having({}, 'seed'), 'state.seed: it is not enumerable'],
  [having({}, Symbol('s')), 'state[Symbol(s)]'],
  [having(long(), 700, { enumerable: false }), 'state[700]: it is not enumerable'],
  ...[[], long(), new Map(), new Date(), new Int8Array(1), Buffer.alloc(1000)].map((object) => [
    having(object, 'seed'),
    'state.seed: it',
  ]),
  [{ log: new Int16Array(resizable(6)) }, 'state.log: it may track'],
  [{ log: new Int16Array(resizable(0)) }, 'state.log: it may track'],
  [{ log: new Int16Array(resizable(32)) }, 'state.log: it may track'],
  [
    { log: new Int16Array(new SharedArrayBuffer(4, { maxByteLength: 8 })) },
    'state.log: it may track',
  ],
  [undefined, '"state"'],
  [{ rng: new Random() }, 'state.rng: it is an instance of Random'],
  [{ a: [0, { 'b c': () => {} }] }, "state.a[1]['b c']: it is a function"],
  [[Symbol('s')], 'state[0]: it is a symbol'],
  [{ [Symbol('s')]: 1 }, 'state[Symbol(s)]'],
  [new Map([['k', new URL('http://localhost')]]), "state.get('k'): it is an instance of URL"],
  [new Map([[/x/, 1]]), 'state.keys()[0]: it is an instance of RegExp'],
  [new Set([1, new Error()]), 'state.values()[1]: it is an instance of Error'],
  [{ list: new (class List extends Array {})() }, 'state.list: it is an instance of List'],
  [{ heir: Object.create({ a: 1 }) }, 'state.heir: it is an instance of another class'],
  [{ fake: Object.create(Map.prototype) }, 'state.fake'],
  [{ proxy: new Proxy({}, {}) }, 'state.proxy: it is a Proxy'],
  [{ memory: new SharedArrayBuffer(1) }, 'state.memory'],
  [{ map: Object.assign(new Map(), { note: 1 }) }, 'state.map.note: it would be lost'],
  [{ grid: Object.assign(new Float64Array(2), { width: 2 }) }, 'state.grid.width'],
  [{ list: Object.assign([], { sort() {} }) }, 'state.list.sort: it is a function'],
  [{ grid: Object.assign(new Float64Array(1000), { width: 2 }) }, 'state.grid.width'],
  [Object.assign(long(), { rng: new Random() }), 'state.rng: it is an instance of Random'],
  [Object.assign(long(), { 700: new Random() }), 'state[700]: it is an instance of Random'],
  [Object.assign(long(), { 4e9: new Random() }), 'state[4000000000]: it is an instance of Random'],
  [{ grid: detached() }, 'state.grid: it is detached'],
  [{ memory: detached().buffer }, 'state.memory: it is detached'],
])('refusal %# names the property, and leaves the file', (state, name) => {
  const { checkpoint, folder, path } = openCheckpoint();
  checkpoint.save('old');
  expect(() => checkpoint.save(state)).toThrow(TypeError);
  if (state !== undefined) expect(() => checkpoint.save(state)).toThrow(path);
  expect(() => checkpoint.save(state)).toThrow(name);
  expect([checkpoint.load(), fs.readdirSync(folder)]).toEqual(['old', ['job', 'job.lock']]);
});

test('500 levels come back, and 501 are refused', () => {
  expect(isDeepStrictEqual(roundTrip(nested(500)), nested(500))).toBe(true);
  for (const levels of [501, 100_000]) expect(() => roundTrip(nested(levels))).toThrow(RangeError);
});

test('what is shared counts once, for its depth and for the time of the check', () => {
  const small = nested(20);
  const deep = Array.from({ length: 490 }).reduce((next) => ({ next }), small);
  expect(roundTrip([small, deep])[0]).toEqual(small);
  const doubling = Array.from({ length: 200 }).reduce((half) => [half, half], 1);
  const [left, right] = roundTrip(doubling);
  expect(left === right).toBe(true);
});

test.each([
  ['strings', () => new Array(9).fill('x'.repeat(2 ** 28))],
  ['two-byte strings', () => new Array(1100).fill('€'.repeat(2 ** 20))],
  ['keys', (key = 'x'.repeat(10_000)) => Array.from({ length: 3e5 }, () => ({ [key]: 1 }))],
  ['bigints', () => new Array(2100).fill(-(1n << (2n ** 23n)))],
])(
  'more than 2 GiB of %s is refused before it takes that memory, and leaves the file',
  (_, make) => {
    const { checkpoint, path } = openCheckpoint();
    checkpoint.save('old');
    const before = process.resourceUsage().maxRSS;
    expect(() => checkpoint.save(make())).toThrow(/too large.*2 GiB/);
    expect(process.resourceUsage().maxRSS - before).toBeLessThan(1.5 * 2 ** 20);
    expect(Checkpoint.read(path)).toBe('old');
  },
);

test('random properties and views of resizable buffers come back as they were, or are refused by name', () => {
  const { checkpoint } = openCheckpoint();
  const owners = fc.constantFrom(
    () => ({}),
    () => [1, 2],
    long,
  );
  const properties = fc.constantFrom({ value: 1, writable: true }, { get: () => 1 }, { set() {} });
  const keys = fc.constantFrom('1', 'name', 'two words', "it's");
  const withProperty = fc.property(
    owners,
    keys,
    properties,
    fc.boolean(),
    (make, key, property, enumerable) => {
      const state = having(make(), key, { ...property, enumerable, configurable: true });
      if (!enumerable || !('value' in property)) {
        expect(() => checkpoint.save(state)).toThrow(`Cannot save state${ACCESSORS[key]}: `);
        return;
      }
      checkpoint.save(state);
      expect(Object.getOwnPropertyDescriptors(checkpoint.load())).toEqual(
        Object.getOwnPropertyDescriptors(state),
      );
    },
  );
  fc.assert(withProperty, { seed: 39, numRuns: 150 });

  const withView = fc.property(
    fc.nat(4),
    fc.option(fc.nat(4), { nil: undefined }),
    fc.nat(24),
    (start, length, bytes) => {
      const buffer = resizable(16);
      const state = { buffer, view: new Int16Array(buffer, 2 * start, length).fill(7) };
      buffer.resize(bytes);
      const before = [...new Uint8Array(buffer)];
      if (length === undefined || (length > 0 && 2 * (start + length) > bytes)) {
        expect(() => checkpoint.save(state)).toThrow('state.view: ');
        expect([...new Uint8Array(buffer)]).toEqual(before);
        return;
      }
      checkpoint.save(state);
      const loaded = checkpoint.load();
      expect([...new Uint8Array(loaded.buffer)]).toEqual(before);
      for (const each of [state, loaded]) each.buffer.resize(32);
      expect(loaded.view).toEqual(state.view);
    },
  );
  fc.assert(withView, { seed: 39, numRuns: 150 });
});

test('random states come back equal, and are refused by name once they hold what cannot', () => {
  const { checkpoint } = openCheckpoint();
  const states = fc.anything({
    ...{ withBigInt: true, withMap: true, withSet: true, withTypedArray: true },
    ...{ withNullPrototype: true, withSparseArray: true, withUnicodeString: true },
  });
  const wrappers = [
    [(value, other) => ({ other, inner: value }), '.inner'],
    [(value, other) => [other, value], '[1]'],
    [(value, other) => new Map().set(1, other).set(2, value), '.get(2)'],
  ] as const;
  const strangers = fc.constantFrom(Math.max, Symbol(), new Random(), new WeakMap(), Object(1));
  const paths = fc.array(fc.constantFrom(...wrappers), { maxLength: 4 });
  const property = fc.property(states, strangers, paths, (value, stranger, steps) => {
    checkpoint.save([value]);
    const spoiled = steps.reduceRight((inner, [wrap]) => wrap(inner, value), stranger);
    const name = `state${steps.map(([, step]) => step).join('')}: `;
    expect(() => checkpoint.save(spoiled)).toThrow(name);
    expect(isDeepStrictEqual(checkpoint.load(), [value])).toBe(true);
  });
  fc.assert(property, { seed: 25, numRuns: 300 });
});
