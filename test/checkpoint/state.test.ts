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

test.each([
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

test('more than 2 GiB beside the typed arrays is refused, and leaves the file', () => {
  const { checkpoint, path } = openCheckpoint();
  checkpoint.save('old');
  const state = new Array(9).fill('x'.repeat(2 ** 28));
  expect(() => checkpoint.save(state)).toThrow(/too large.*2 GiB/);
  expect(Checkpoint.read(path)).toBe('old');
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
