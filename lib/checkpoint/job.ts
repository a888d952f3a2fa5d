// Says where the `job` of a file differs from the `job` of this run. A job may hold a password, so
// no string of it is shown but the plain names of its properties.
import { inspect, isDeepStrictEqual, types } from 'node:util';

import { show } from '../base/errors';
import { howToStartAgain, refusal } from './errors';
import { accessorInJob, keyInJob, nameOfClass } from './properties';

const MISSING = Symbol('missing');

const isObject = (value: unknown) => typeof value === 'object' && value !== null;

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
  const [a, b] = [theirs, ours].map((collection) => [...collection.keys()]) as [
    unknown[],
    unknown[],
  ];
  if ([...a, ...b].some(isObject)) {
    yield* pairsOfLists([...theirs], [...ours], types.isMap(theirs) ? '.entries()' : '.values()');
    return;
  }
  for (const keys of [a, b]) {
    for (const [index, key] of keys.entries()) {
      const name = keyInJob(key, index);
      yield [`.has(${name})`, theirs.has(key), ours.has(key)] satisfies Pair;
      if (types.isMap(theirs) && types.isMap(ours))
        yield [`.get(${name})`, theirs.get(key), ours.get(key)] satisfies Pair;
    }
  }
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
    const keys = new Set([...Object.keys(theirs), ...Object.keys(ours)]);
    for (const [index, key] of [...keys].entries()) {
      yield [accessorInJob(key, index), at(theirs, key), at(ours, key)];
    }
    if (Array.isArray(theirs)) yield ['.length', theirs.length, (ours as unknown[]).length];
  }
}

const IN_FULL = { depth: null, maxArrayLength: null, maxStringLength: null, sorted: true };

function differOnlyInOrder(theirs: object, ours: object): boolean {
  if (!Array.isArray(theirs) || !Array.isArray(ours) || theirs.length !== ours.length) return false;
  const [a, b] = [theirs, ours].map((list) => list.map((item) => inspect(item, IN_FULL))) as [
    string[],
    string[],
  ];
  return !isDeepStrictEqual(a, b) && isDeepStrictEqual(a.sort(), b.sort());
}

function describe(value: unknown): string {
  if (value === MISSING) return 'missing';
  if (typeof value === 'string') return 'a string';
  if (!isObject(value) || types.isDate(value)) return show(value);
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype === null) return 'an object with no prototype';
  return prototype === Object.prototype ? 'an object' : `an instance of ${nameOfClass(value)}`;
}

/** `seen` holds the pairs of objects that have been met, so that a cycle ends. */
function firstDifference(
  [name, theirs, ours]: Pair,
  seen: Map<object, Set<object>>,
): string | undefined {
  const differs = () =>
    typeof theirs === 'string' && typeof ours === 'string'
      ? `${name} is another string in the file than in this run`
      : `${name} is ${describe(theirs)} in the file, and ${describe(ours)} in this run`;
  if (!isObject(theirs) || !isObject(ours)) return Object.is(theirs, ours) ? undefined : differs();
  if (seen.get(theirs)?.has(ours) || isDeepStrictEqual(theirs, ours)) return undefined;
  if (Object.getPrototypeOf(theirs) !== Object.getPrototypeOf(ours)) return differs();
  // To Node's comparison, an invalid date differs from itself.
  if (types.isDate(theirs)) return Object.is(+theirs, Number(ours)) ? undefined : differs();
  seen.set(theirs, (seen.get(theirs) ?? new Set()).add(ours));
  for (const [step, a, b] of pairsOf(theirs, ours)) {
    const difference = firstDifference([name + step, a, b], seen);
    if (difference === undefined) continue;
    return differOnlyInOrder(theirs, ours)
      ? `${name} has the same items in the file, and only their order differs`
      : difference;
  }
  return undefined;
}

export function checkJob(path: string, theirs: unknown, ours: unknown, outputs: string[]): void {
  const difference = firstDifference(['job', theirs, ours], new Map());
  if (difference === undefined) return;
  const problem =
    `is for another job: ${difference}. ` +
    `It was left as it is. Give it the same job, or use another path. ${howToStartAgain(outputs)}`;
  const error = refusal('ERR_CHECKPOINT_JOB', path, problem);
  // Not enumerable, or Node would print a job of any size with the error.
  throw Object.defineProperty(error, 'job', { value: theirs, writable: true, configurable: true });
}
