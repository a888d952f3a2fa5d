// `loop.over`: one iterator, which `for`, `for await`, `next()` and any number of lanes draw on.
import { wrongState } from '../../base/errors';
import { checkFunction, checkObject, optional } from '../../base/validate';
import { isList } from './lists';
import { nestingOf } from './nesting';
import { Pulls, type OnLate, type Stoppable } from './pulls';
import { checkItems, isAsyncIterable, isIterable, type Items } from './sources';

export interface OverOptions<T> {
  /** On a stop, give up a waiting pull. An item that still comes goes here, to be put back. */
  onLate?: ((item: T) => unknown) | undefined;
}

/** What all iterators of this kind inherit, such as `map` and `toArray` on a Node that has them. */
function commonPrototype(generatorFunction: { prototype: unknown }): object {
  return Object.getPrototypeOf(Object.getPrototypeOf(generatorFunction.prototype)) as object;
}

// Neither class is a generator, because resuming one takes several times as long as the rest of a pull.
class AsyncOver<T> implements AsyncIterableIterator<T> {
  readonly #pulls: Pulls<T>;

  constructor(pulls: Pulls<T>) {
    this.#pulls = pulls;
  }

  next(): Promise<IteratorResult<T>> {
    return Promise.resolve(this.#pulls.next());
  }

  async return(value?: unknown): Promise<IteratorResult<T>> {
    await this.#pulls.close();
    return { done: true, value: await value };
  }

  async throw(error?: unknown): Promise<IteratorResult<T>> {
    await this.#pulls.close().catch(() => undefined); // as in `for await`, the first error wins
    throw error;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}

function overAsync<T>(stoppable: Stoppable, items: Items<T>, onLate: OnLate<T> | undefined) {
  const onCut = () => {
    nestingOf(stoppable.loop).noteCut();
  };
  return new AsyncOver(new Pulls(stoppable, items, onLate, onCut));
}

class SyncOver<T> implements IterableIterator<T>, AsyncIterable<T> {
  readonly #stoppable: Stoppable;
  readonly #loop: Stoppable['loop'];
  readonly #items: Iterable<T>;
  readonly #onLate: OnLate<T> | undefined;
  /** Undefined before the first pull, and after the end. */
  #iterator: Iterator<T> | undefined;
  #ended = false;
  /** The stop has ended it before its last item, as far as that can be known. */
  #isCut = false;
  #asyncView: AsyncOver<T> | undefined;

  constructor(stoppable: Stoppable, items: Iterable<T>, onLate: OnLate<T> | undefined) {
    this.#stoppable = stoppable;
    this.#loop = stoppable.loop;
    this.#items = items;
    this.#onLate = onLate;
  }

  next(): IteratorResult<T> {
    const iterator = this.#loop.run ? (this.#iterator ?? this.#open()) : undefined;
    // One result object, made in one place, is one that V8 need not allocate.
    let done = true;
    let value: T | undefined;
    if (iterator === undefined) {
      this.#endForStop();
      if (this.#isCut) nestingOf(this.#loop).noteCut();
    } else {
      const result = iterator.next();
      done = Boolean(result.done);
      if (done) this.#forget();
      else value = result.value as T;
    }
    return { done, value } as IteratorResult<T>;
  }

  return(value?: unknown): IteratorResult<T> {
    const iterator = this.#iterator;
    this.#forget();
    iterator?.return?.();
    return { done: true, value };
  }

  throw(error?: unknown): IteratorResult<T> {
    this.return();
    throw error;
  }

  [Symbol.iterator](): this {
    return this;
  }

  /** For `for await`, which also lets the event loop turn. */
  [Symbol.asyncIterator](): AsyncOver<T> {
    return (this.#asyncView ??= this.#forAwait());
  }

  #forAwait(): AsyncOver<T> {
    const [stoppable, items, onLate] = [this.#stoppable, this.#items, this.#onLate];
    const isUnopened = this.#iterator === undefined && !this.#ended;
    if (isUnopened && isAsyncIterable(items)) return overAsync(stoppable, items, onLate);
    const next = () => this.next();
    const end = () => (this.#loop.run ? this.return() : this.#endForStop());
    const view = { [Symbol.iterator]: () => ({ next, return: end }) };
    const onCut = (wasPulling: boolean) => {
      this.#isCut ||= wasPulling;
      this.next(); // after the stop it gives no item, and notes the cut if there was one
    };
    return new AsyncOver(new Pulls(stoppable, view, onLate, onCut));
  }

  #endForStop(): IteratorResult<T> {
    const items = this.#items;
    if (!this.#ended)
      this.#isCut = !isList(items) || !(this.#iterator ?? items[Symbol.iterator]()).next().done;
    return this.return();
  }

  #open(): Iterator<T> | undefined {
    if (this.#ended) return undefined;
    if (this.#asyncView !== undefined && isAsyncIterable(this.#items)) {
      throw wrongState(
        'These items are being read with "for await", so "for" cannot read them too',
      );
    }
    return (this.#iterator = this.#items[Symbol.iterator]());
  }

  #forget(): void {
    this.#iterator = undefined;
    this.#ended = true;
  }
}

Object.setPrototypeOf(
  SyncOver.prototype,
  commonPrototype(function* () {}),
);
Object.setPrototypeOf(
  AsyncOver.prototype,
  commonPrototype(async function* () {}),
);

export function over<T>(stoppable: Stoppable, items: Items<T>, options: OverOptions<T>) {
  // `sources.map(loop.over, loop)` passes an index.
  const given = typeof options === 'number' ? {} : checkObject('options', options, ['onLate']);
  const onLate = optional('onLate', given.onLate, checkFunction);
  checkItems(items);
  if (isIterable(items)) return new SyncOver(stoppable, items, onLate);
  return overAsync(stoppable, items, onLate);
}
