// `loop.over`: iteration that asks before each pull, so that no item is taken and then dropped.
import { wrongType } from '../core/errors';
import { Pacer } from './pacer';

interface Stoppable {
  readonly run: boolean;
  readonly abortSignal: AbortSignal;
}

function* overSync<T>(loop: Stoppable, items: Iterable<T>): Generator<T, void, undefined> {
  if (!loop.run) return;
  for (const item of items) {
    yield item;
    if (!(loop.run as boolean)) return;
  }
}

function isAbortOf(loop: Stoppable, error: unknown): boolean {
  if (loop.run) return false;
  const reason: unknown = loop.abortSignal.reason;
  // fetch rejects with the reason itself, and Node's own functions wrap it.
  return error === reason || (error as { cause?: unknown } | null | undefined)?.cause === reason;
}

async function* overAsync<T>(
  loop: Stoppable,
  items: AsyncIterable<T> | Iterable<T>,
): AsyncGenerator<T, void, undefined> {
  if (!loop.run) return;
  const pacer = new Pacer();
  try {
    for await (const item of items) {
      yield item;
      if (pacer.due) await pacer.turn();
      if (!(loop.run as boolean)) return;
    }
  } catch (error) {
    if (!isAbortOf(loop, error)) throw error;
  }
}

export function over<T>(loop: Stoppable, items: Iterable<T> | AsyncIterable<T>) {
  const source = items as Partial<Iterable<T> & AsyncIterable<T>> | null | undefined;
  if (typeof source?.[Symbol.iterator] === 'function') {
    // `for await` over an array should let the event loop turn too.
    return Object.assign(overSync(loop, items as Iterable<T>), {
      [Symbol.asyncIterator]: () => overAsync(loop, items),
    });
  }
  if (typeof source?.[Symbol.asyncIterator] === 'function') return overAsync(loop, items);
  throw wrongType('items', 'an iterable or an async iterable', items);
}
