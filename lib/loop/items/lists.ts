// Arrays, Sets and Maps, which steps may change while `each` goes through them. Unlike other sources,
// they can be asked for an item that no step will get, since reading takes nothing out of them.
import { types } from 'node:util';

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

/** Stands in for an item while a growing list has none, and a step may still add one. */
export const NONE_YET = Symbol('none yet');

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

/** Goes through a list as `for … of` does, and can still see items that are added after the end. */
export class ListReader<T> implements IterableIterator<T> {
  readonly #list: List<T>;
  readonly #mayGrow: (() => boolean) | undefined;
  #iterator: Iterator<unknown>;
  #taken = 0;

  /** With `mayGrow`, the end is put off by `NONE_YET` for as long as that returns true. */
  constructor(list: List<T>, mayGrow?: () => boolean) {
    this.#list = list;
    this.#mayGrow = mayGrow;
    this.#iterator = list[Symbol.iterator]();
  }

  next(): IteratorResult<T> {
    const list = this.#list;
    let result: IteratorResult<unknown>;
    if (Array.isArray(list)) {
      result = this.#taken < list.length ? { done: false, value: list[this.#taken] } : DONE;
    } else if (this.#mayGrow !== undefined && list.size <= this.#taken) {
      // A larger list must have an item left. Each key that is deleted takes room for a while.
      result = nextWithoutEnding(list, this.#iterator);
    } else {
      result = this.#iterator.next();
      if (result.done) this.#iterator = openAtEnd(list);
    }
    if (!result.done) this.#taken++;
    else if (this.#mayGrow?.()) result = { done: false, value: NONE_YET };
    return result as IteratorResult<T>;
  }

  /** Whether the list has had more items than `count`. Ask once, when no more is to be read. */
  hasMoreThan(count: number): boolean {
    if (this.#taken > count) return true; // an item was a promise, and the wait for it was given up
    const list = this.#list;
    return Array.isArray(list) ? this.#taken < list.length : !this.#iterator.next().done;
  }

  [Symbol.iterator](): this {
    return this;
  }
}
