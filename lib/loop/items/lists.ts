// Arrays, Sets and Maps, which steps may change while `each` goes through them. Unlike other sources,
// they can be asked for an item that no step will get, since reading takes nothing out of them.
import { types } from 'node:util';

import { wrongState } from '../../base/errors';
import { DONE, isAsyncIterable, type Items } from './sources';

type Keyed = Set<unknown> | Map<unknown, unknown>;
export type List<T> = Iterable<T> & (unknown[] | Keyed);

/** Of any realm, as under jest. A subclass with an iterator of its own is none. */
export function isList<T>(items: Items<T>): items is List<T> {
  if (isAsyncIterable(items)) return false;
  const iterates: unknown = items[Symbol.iterator];
  if (types.isMap(items)) return iterates === items.entries;
  return (Array.isArray(items) || types.isSet(items)) && iterates === items.values;
}

// The iterator of a Set or a Map that has once said "done" never gives another item. The next two
// functions are two ways around that.

/** An iterator that gives only what is added from now on. It costs one pass over the list. */
function openAtEnd(list: Keyed): Iterator<unknown> {
  const iterator = list[Symbol.iterator]();
  for (let left = list.size; left > 0; left--) iterator.next();
  return iterator;
}

/** `next` in constant time. For the length of the call, a last key keeps the iterator from its end. */
function nextWithoutEnding(list: Keyed, iterator: Iterator<unknown>): IteratorResult<unknown> {
  const last = {}; // with the same key each time, V8's chain of deleted entries would grow long
  // A subclass's own methods are not to see the key.
  const isMap = types.isMap(list);
  if (isMap) Map.prototype.set.call(list, last, undefined);
  else Set.prototype.add.call(list, last);
  const result = iterator.next();
  (isMap ? Map : Set).prototype.delete.call(list, last);
  return (isMap ? (result.value as unknown[])[0] : result.value) === last ? DONE : result;
}

/** For a `Set` or a `Map`: a function that tells whether it has an item that was added since. */
export function watchGrowth(list: List<unknown>): (() => boolean) | undefined {
  if (Array.isArray(list)) return undefined;
  const iterator = openAtEnd(list);
  return () => !nextWithoutEnding(list, iterator).done;
}

/** Reads a list for `each`. */
export interface Reader {
  next(): IteratorResult<unknown>;
  /** Whether `next` has an item now. It takes none away. */
  hasNext(): boolean;
  /** Throws if items may have been skipped. */
  check?(): void;
}

class ArrayReader implements Reader {
  readonly #array: unknown[];
  readonly #limit: number;
  #index = 0;
  // The array's length, and the items around the index, at the last read.
  #length: number;
  #beforeLast: unknown;
  #last: unknown;
  #following: unknown;

  constructor(array: unknown[], isGrowing: boolean) {
    this.#array = array;
    this.#length = array.length;
    this.#limit = isGrowing ? Infinity : array.length;
  }

  next(): IteratorResult<unknown> {
    this.check();
    if (!this.hasNext()) return DONE;
    this.#length = this.#array.length;
    this.#beforeLast = this.#index > 0 ? this.#array[this.#index - 1] : undefined;
    this.#last = this.#array[this.#index++];
    this.#following = this.#array[this.#index];
    return { done: false, value: this.#last };
  }

  hasNext(): boolean {
    return this.#index < Math.min(this.#array.length, this.#limit);
  }

  check(): void {
    const [array, index] = [this.#array, this.#index];
    // A shift changes two items, and a step that replaces its item only one.
    const isShifted =
      index > 0 &&
      !Object.is(array[index - 1], this.#last) &&
      (index < this.#length
        ? !Object.is(array[index], this.#following)
        : index > 1 &&
          !Object.is(array[index - 2], this.#beforeLast) &&
          Object.is(array.at(-2), this.#beforeLast) &&
          Object.is(array.at(-1), this.#last));
    if (!isShifted && array.length >= this.#length) return;
    throw wrongState(
      `The array of loop.each has ${array.length < this.#length ? 'become shorter' : 'shifted'}, ` +
        'so items would be skipped or repeated. To take items out of a list, use a Set.',
    );
  }
}

function* stillIn(list: Keyed, keys: unknown[]): Iterator<unknown> {
  const isMap = types.isMap(list);
  for (const key of keys) if (list.has(key)) yield isMap ? [key, list.get(key)] : key;
}

class KeyedReader implements Reader {
  /** Undefined unless it is growing. */
  readonly #list: Keyed | undefined;
  #iterator: Iterator<unknown>;
  #hasMetEnd = false;
  #count = 0;
  #ahead: IteratorResult<unknown> | undefined;

  constructor(list: Keyed, isGrowing: boolean) {
    this.#list = isGrowing ? list : undefined;
    this.#iterator = isGrowing ? list[Symbol.iterator]() : stillIn(list, [...list.keys()]);
  }

  next(): IteratorResult<unknown> {
    const result = this.#ahead ?? this.#read();
    this.#ahead = undefined;
    return result;
  }

  hasNext(): boolean {
    const result = this.next();
    if (!result.done) this.#ahead = result;
    return !result.done;
  }

  #read(): IteratorResult<unknown> {
    const list = this.#list;
    if (list === undefined) return this.#iterator.next();
    // A list that is larger than the count has an item left.
    const mayEnd = this.#hasMetEnd && list.size <= this.#count;
    const result = mayEnd ? nextWithoutEnding(list, this.#iterator) : this.#iterator.next();
    if (!result.done) this.#count++;
    else if (!this.#hasMetEnd) [this.#iterator, this.#hasMetEnd] = [openAtEnd(list), true];
    return result;
  }
}

/** A growing reader gives what is added, also after it has said "done". Any other gives what is there now. */
export function readerOf(list: List<unknown>, isGrowing: boolean): Reader {
  return Array.isArray(list) ? new ArrayReader(list, isGrowing) : new KeyedReader(list, isGrowing);
}
