// `loop.over`: iteration that asks before each pull, so that no item is taken and then dropped.
import { wrongType } from '../core/errors';
import { checkFunction, checkObject, optional } from '../core/validate';
import { Pacer } from './pacer';
import { stoppable, type Stoppable } from './pulls';

export interface OverOptions<T> {
  /** On a stop, give up a waiting pull. An item that still comes goes here, to be put back. */
  onLate?: ((item: T) => unknown) | undefined;
}

function isAsync<T>(items: Iterable<T> | AsyncIterable<T>): items is AsyncIterable<T> {
  return typeof (items as Partial<AsyncIterable<T>> | null)?.[Symbol.asyncIterator] === 'function';
}

function* overSync<T>(loop: Stoppable, items: Iterable<T>): Generator<T, void, undefined> {
  if (!loop.runs()) return;
  for (const item of items) {
    yield item;
    if (!loop.runs()) return;
  }
}

// eslint-disable-next-line @typescript-eslint/require-await -- `yield*` awaits each item
async function* toAsync<T>(items: Iterable<T>): AsyncGenerator<T, void, undefined> {
  yield* items;
}

async function* overAsync<T>(
  loop: Stoppable,
  items: AsyncIterable<T> | Iterable<T>,
  onLate: OverOptions<T>['onLate'],
): AsyncGenerator<T, void, undefined> {
  if (!loop.runs()) return;
  const pacer = new Pacer();
  try {
    const source = isAsync(items) ? items : toAsync(items);
    for await (const item of stoppable(loop, source, onLate)) {
      yield item;
      if (pacer.due) await pacer.turn();
      if (!loop.runs()) return;
    }
  } catch (error) {
    if (!loop.isOwnAbort(error)) throw error;
  }
}

export function over<T>(
  loop: Stoppable,
  items: Iterable<T> | AsyncIterable<T>,
  options: OverOptions<T>,
) {
  // `sources.map(loop.over, loop)` passes an index.
  const given = typeof options === 'number' ? {} : checkObject('options', options, ['onLate']);
  const onLate = optional('onLate', given.onLate, checkFunction);
  const source = items as Partial<Iterable<T> & AsyncIterable<T>> | null | undefined;
  if (typeof source?.[Symbol.iterator] === 'function') {
    // `for await` over an array should let the event loop turn too.
    return Object.assign(overSync(loop, items as Iterable<T>), {
      [Symbol.asyncIterator]: () => overAsync(loop, items, onLate),
    });
  }
  if (isAsync(items)) return overAsync(loop, items, onLate);
  throw wrongType('items', 'an iterable or an async iterable', items);
}
