// `loop.over`: one iterator, which `for`, `for await`, `next()` and any number of lanes draw on.
import { wrongState } from '../../base/errors';
import { checkFunction, checkObject, optional } from '../../base/validate';
import { isList } from './lists';
import { Iteration, type Loop } from './nesting';
import { Failed, Pulls, type Answer, type OnLate, type Stoppable } from './pulls';
import { checkItems, isAsyncIterable, isIterable, type Items } from './sources';

export interface OverOptions<T> {
  /** On a stop, give up a waiting pull. An item that still comes goes here, to be put back. */
  onLate?: ((item: T) => unknown) | undefined;
}

/** What all iterators of this kind inherit, such as `map` and `toArray` on a Node that has them. */
function commonPrototype(generatorFunction: { prototype: unknown }): object {
  return Object.getPrototypeOf(Object.getPrototypeOf(generatorFunction.prototype)) as object;
}

/** What the async side of an `over` shares with its synchronous side. */
interface Shared {
  begin(): Iteration;
  /** After the stop: whether it has left items. */
  hasItemLeft(): boolean;
}

// Neither class is a generator, because resuming one takes several times as long as the rest of a pull.
class AsyncOver<T> implements AsyncIterableIterator<T> {
  readonly #loop: Loop;
  readonly #pulls: Pulls<T>;
  readonly #shared: Shared | undefined;
  #iteration: Iteration | undefined;

  constructor(stoppable: Stoppable, items: Items<T>, onLate?: OnLate<T>, shared?: Shared) {
    this.#loop = stoppable.loop;
    this.#pulls = new Pulls(stoppable, items, onLate);
    this.#shared = shared;
  }

  next(): Promise<IteratorResult<T>> {
    this.#iteration ??= this.#shared?.begin() ?? new Iteration(this.#loop, 'over');
    this.#iteration.takeBack(this.#loop.run);
    const answer = this.#pulls.next();
    if (answer !== undefined) return Promise.resolve(this.#toResult(answer));
    return new Promise((resolve) => {
      this.#pulls.wait((later) => {
        resolve(this.#toResult(later));
      });
    });
  }

  async return(value?: unknown): Promise<IteratorResult<T>> {
    this.#iteration?.endOver();
    await this.#pulls.close();
    return { done: true, value: await value };
  }

  async throw(error?: unknown): Promise<IteratorResult<T>> {
    await this.return().catch(() => undefined); // as in `for await`, the first error wins
    throw error;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  #toResult(answer: Answer<T>): IteratorResult<T> | Promise<IteratorResult<T>> {
    if (answer instanceof Failed || answer.done) return this.#end(answer);
    this.#iteration?.handOut();
    return answer;
  }

  // eslint-disable-next-line @typescript-eslint/require-await -- it is async so that a throw rejects
  async #end(answer: Answer<T>): Promise<IteratorResult<T>> {
    const { exhausted, isClosed, hasLostPull } = this.#pulls;
    this.#iteration?.endOver();
    if (answer instanceof Failed) throw answer.error;
    if (exhausted || isClosed || this.#loop.run) return answer;
    if (hasLostPull || (this.#shared?.hasItemLeft() ?? true)) this.#iteration?.cut();
    return answer;
  }
}

class SyncOver<T> implements IterableIterator<T>, AsyncIterable<T> {
  readonly #stoppable: Stoppable;
  readonly #loop: Loop;
  readonly #items: Iterable<T>;
  readonly #onLate: OnLate<T> | undefined;
  /** Undefined before the first pull, and after the end. */
  #iterator: Iterator<T> | undefined;
  #iteration: Iteration | undefined;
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
    const iteration = this.#begin();
    const result = this.#read(iteration);
    if (this.#isCut) iteration.cut();
    return result;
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
    if (isUnopened && isAsyncIterable(items)) return new AsyncOver(stoppable, items, onLate);
    const next = () => this.#read(this.#begin());
    const end = () => (this.#loop.run ? this.return() : this.#endForStop());
    const view = { [Symbol.iterator]: () => ({ next, return: end }) };
    return new AsyncOver(stoppable, view, onLate, {
      begin: () => this.#begin(),
      hasItemLeft: () => {
        this.#endForStop();
        return this.#isCut;
      },
    });
  }

  #begin(): Iteration {
    return (this.#iteration ??= new Iteration(this.#loop, 'over'));
  }

  #read(iteration: Iteration): IteratorResult<T> {
    const iterator = this.#loop.run ? (this.#iterator ?? this.#open()) : undefined;
    // One result object, made in one place, is one that V8 need not allocate.
    let done = true;
    let value: T | undefined;
    if (iterator === undefined) {
      this.#endForStop();
    } else {
      iteration.takeBack(true);
      const result = this.#pull(iterator);
      done = Boolean(result.done);
      if (done) {
        this.#isCut = !this.#loop.run && !isList(this.#items); // the stop may have caused this end
        this.#forget();
      } else {
        value = result.value as T;
        iteration.handOut();
      }
    }
    return { done, value } as IteratorResult<T>;
  }

  #pull(iterator: Iterator<T>): IteratorResult<T> {
    try {
      return iterator.next();
    } catch (error) {
      this.#forget(); // `for` calls no `return` then
      throw error;
    }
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
    this.#iteration?.endOver();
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
  const given = checkObject('options', options, ['onLate']);
  const onLate = optional('onLate', given.onLate, checkFunction);
  checkItems(items);
  if (isIterable(items)) return new SyncOver(stoppable, items, onLate);
  return new AsyncOver(stoppable, items, onLate);
}
