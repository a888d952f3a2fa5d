// Says where the `job` of a file differs from the `job` of this run.
import { isDeepStrictEqual, types } from 'node:util';

import { show } from '../base/errors';
import { howToStartAgain, refusal } from './errors';
import { accessorOf } from './properties';

const MISSING = Symbol('missing');

/** How to get a part of the two values, and that part of each. */
type Pair = [step: string, theirs: unknown, ours: unknown];

function* pairsOfLists(theirs: ArrayLike<unknown>, ours: ArrayLike<unknown>, via = '') {
  const at = (list: ArrayLike<unknown>, index: number) =>
    index < list.length ? list[index] : MISSING;
  for (let index = 0; index < Math.max(theirs.length, ours.length); index++) {
    yield [`${via}[${index}]`, at(theirs, index), at(ours, index)] satisfies Pair;
  }
}

/** The order of a `Set` or a `Map` makes no difference, so keys that are primitives are looked up. */
function* pairsOfCollections(theirs: Set<unknown> | Map<unknown, unknown>, ours: typeof theirs) {
  for (const key of [...theirs.keys(), ...ours.keys()]) {
    if (typeof key === 'object' && key !== null) continue;
    if (!types.isMap(theirs) || !types.isMap(ours)) {
      yield [`.has(${show(key)})`, theirs.has(key), ours.has(key)] satisfies Pair;
    } else {
      const [a, b] = [theirs, ours].map((map) => (map.has(key) ? map.get(key) : MISSING));
      yield [`.get(${show(key)})`, a, b] satisfies Pair;
    }
  }
  yield* pairsOfLists([...theirs], [...ours], types.isMap(theirs) ? '.entries()' : '.values()');
}

/** The two have the same prototype. */
function* pairsOf(theirs: object, ours: object): Generator<Pair> {
  if (types.isSet(theirs) || types.isMap(theirs)) {
    yield* pairsOfCollections(theirs, ours as typeof theirs);
  } else if (types.isArrayBuffer(theirs)) {
    yield* pairsOfLists(new Uint8Array(theirs), new Uint8Array(ours as ArrayBuffer));
  } else if (types.isTypedArray(theirs)) {
    yield* pairsOfLists(theirs, ours as typeof theirs);
  } else {
    const at = (object: object, key: string): unknown =>
      Object.hasOwn(object, key) ? Reflect.get(object, key) : MISSING;
    for (const key of new Set([...Object.keys(theirs), ...Object.keys(ours)])) {
      yield [accessorOf(key), at(theirs, key), at(ours, key)];
    }
    if (Array.isArray(theirs)) yield ['.length', theirs.length, (ours as unknown[]).length];
  }
}

const isObject = (value: unknown) => typeof value === 'object' && value !== null;

/** `seen` holds the objects of `theirs` that are being compared, so that a cycle ends. */
function firstDifference([name, theirs, ours]: Pair, seen = new Set<object>()): Pair | undefined {
  if (!isObject(theirs) || !isObject(ours)) {
    return Object.is(theirs, ours) ? undefined : [name, theirs, ours];
  }
  if (seen.has(theirs) || isDeepStrictEqual(theirs, ours)) return undefined;
  if (types.isDate(theirs) || Object.getPrototypeOf(theirs) !== Object.getPrototypeOf(ours)) {
    return [name, theirs, ours];
  }
  seen.add(theirs);
  for (const [step, a, b] of pairsOf(theirs, ours)) {
    const difference = firstDifference([name + step, a, b], seen);
    if (difference) return difference;
  }
  return undefined;
}

/** A long string is shown from just before where it differs from the other. */
function showBeside(value: unknown, other: unknown): string {
  if (value === MISSING) return 'missing';
  if (typeof value !== 'string' || typeof other !== 'string') return show(value);
  let same = 0;
  while (same < value.length && value[same] === other[same]) same++;
  return show(same > 30 ? `…${value.slice(same - 20)}` : value);
}

export function checkJob(path: string, theirs: unknown, ours: unknown, outputs: string[]): void {
  if (isDeepStrictEqual(theirs, ours)) return;
  const whole: Pair = ['job', theirs, ours];
  const [name, a, b] = firstDifference(whole) ?? whole;
  const problem =
    `is for another job: ${name} is ${showBeside(a, b)} in the file, and ${showBeside(b, a)} in this run. ` +
    `It was left as it is. Give it the same job, or use another path. ${howToStartAgain(outputs)}`;
  const error = refusal('ERR_CHECKPOINT_JOB', path, problem);
  // Not enumerable, or Node would print a job of any size with the error.
  throw Object.defineProperty(error, 'job', { value: theirs, writable: true, configurable: true });
}
