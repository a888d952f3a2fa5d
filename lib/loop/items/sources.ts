// The kinds of source that a loop pulls items from, and how a waiting pull on each can be ended.
import type { Interface } from 'node:readline';

import { ENDS_AT_ONCE } from '../../base/ends-at-once';
import { wrongType } from '../../base/errors';
import { isThenable } from '../../base/validate';

export type Items<T> = Iterable<T> | AsyncIterable<T>;

export interface Source<T> {
  /** The next item, with no promise if it is there already. */
  next(): IteratorResult<T> | Promise<IteratorResult<T>>;
  /** What `break` does. */
  close(): unknown;
  /** `close` for when a pull is waiting, if that is known to end the pull and drop no item. */
  interrupt?: (() => unknown) | undefined;
}

interface WebStream<T> {
  getReader(): {
    read(): Promise<IteratorResult<T>>;
    cancel(): Promise<void>;
    releaseLock(): void;
  };
}

export const DONE = { done: true, value: undefined } as const;

// Node puts this key on the iterators of `events.on`, and so on those of readline.
const FROM_EVENTS = Symbol.for('nodejs.watermarkData');

function hasMethod(value: unknown, key: PropertyKey): boolean {
  return typeof (value as Record<PropertyKey, unknown> | null | undefined)?.[key] === 'function';
}

function hasMethods<T>(value: unknown, ...names: (keyof T & string)[]): value is T {
  return names.every((name) => hasMethod(value, name));
}

// A web stream's own iterator would queue `return` behind the pull.
function fromWebStream<T>(stream: WebStream<T>): Source<T> {
  const reader = stream.getReader();
  let locked = true;
  const release = () => {
    locked = false;
    reader.releaseLock();
  };
  const close = () => {
    if (!locked) return undefined;
    const cancelled = reader.cancel();
    release();
    return cancelled;
  };
  const next = async () => {
    let result: IteratorResult<T> = DONE;
    try {
      return (result = await reader.read());
    } finally {
      if (result.done) release();
    }
  };
  return { next, close, interrupt: close };
}

// As in `for await`, an item that is a promise is awaited.
function fromIterable<T>(items: Iterable<T | PromiseLike<T>>): Source<T> {
  const iterator = items[Symbol.iterator]();
  const close = () => iterator.return?.();
  const awaited = async (item: PromiseLike<T>) => {
    try {
      return { done: false, value: await item } as const;
    } catch (error) {
      close();
      throw error;
    }
  };
  const next = () => {
    const result = iterator.next();
    const isPromised = !result.done && isThenable(result.value);
    return isPromised ? awaited(result.value as PromiseLike<T>) : (result as IteratorResult<T>);
  };
  return { next, close };
}

export function isAsyncIterable<T>(items: Items<T>): items is AsyncIterable<T> {
  return hasMethod(items, Symbol.asyncIterator);
}

export function isIterable<T>(items: Items<T>): items is Iterable<T> {
  return hasMethod(items, Symbol.iterator);
}

export function checkItems<T>(items: Items<T>): void {
  if (isIterable(items) || isAsyncIterable(items)) return;
  throw wrongType('items', 'an iterable or an async iterable', items);
}

/**
 * For a source that a stop has left unread. Readline goes on reading when its iterator has closed, and
 * would keep the job alive to the end of its input. That input is the program's, and is not destroyed.
 */
export function pauseIfReadline(items: unknown): void {
  // A closed one is paused already, and Node 24 refuses the call.
  if (
    hasMethods<Interface>(items, 'question', 'prompt', 'pause') &&
    !('closed' in items && items.closed)
  )
    items.pause();
}

export function openSource<T>(items: Items<T>): Source<T> {
  if (!isAsyncIterable(items)) return fromIterable(items);
  if (hasMethods<WebStream<T>>(items, 'getReader')) return fromWebStream(items);
  const iterator = items[Symbol.asyncIterator]();
  const close = () => iterator.return?.();
  const source: Source<T> = { next: () => Promise.resolve(iterator.next()), close };
  if (FROM_EVENTS in iterator || ENDS_AT_ONCE in iterator) source.interrupt = close;
  if (hasMethods<NodeJS.ReadStream>(items, 'read', 'pipe', 'destroy')) {
    source.interrupt = () => {
      // As for `break`, a server's request lets go of its socket, so that it can still be answered.
      if ('httpVersion' in items && !('req' in items)) Reflect.set(items, 'socket', null);
      return items.destroy();
    };
  }
  return source;
}
