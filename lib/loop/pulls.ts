// Pulling from an async source in such a way that a stop need not wait for the next item.
import { nextTurn } from '../core/clock';
import { warn } from '../core/warn';
import { ENDS_AT_ONCE } from '../watch/signal-stream';

export interface Stoppable {
  runs(): boolean;
  /** Calls `callback` when `run` turns false. Returns the way to undo that. */
  onHalt(callback: () => void): () => void;
  isOwnAbort(error: unknown): boolean;
}

interface Source<T> {
  next(): PromiseLike<IteratorResult<T>>;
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

const DONE = { done: true, value: undefined } as const;

// Node puts it on the iterators of `events.on`, and so on those of readline.
const FROM_EVENTS = Symbol.for('nodejs.watermarkData');

function hasMethods<T>(value: unknown, ...names: (keyof T & string)[]): value is T {
  return names.every((name) => typeof (value as Record<string, unknown>)[name] === 'function');
}

// Its own iterator would queue `return` behind the pull.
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

function open<T>(items: AsyncIterable<T>): Source<T> {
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

function pull<T>(loop: Stoppable, source: Source<T>, onLate: ((item: T) => unknown) | undefined) {
  return new Promise<IteratorResult<T>>((resolve, reject) => {
    let [answered, interrupted, givenUp] = [false, false, false];
    // Throwing would cut the loop's clean-up, and nobody is left to catch it.
    const onLateError = (error: unknown) => {
      if (loop.isOwnAbort(error) || (interrupted && isFromClosing(error))) return;
      warn(`the source of a stopped loop failed: ${String(error)}`);
    };
    const giveUp = () => {
      givenUp = true;
      resolve(DONE);
    };
    // A slow close is not waited for.
    const end = (how: () => unknown) => {
      giveUp();
      interrupted = true;
      void new Promise((closed) => {
        closed(how());
      }).catch(onLateError);
    };
    const undo = loop.onHalt(() => {
      const { interrupt } = source;
      if (onLate !== undefined) giveUp();
      if (interrupt === undefined) {
        if (givenUp) end(() => source.close());
        return;
      }
      // An item that the source has just been given comes before the next turn.
      void nextTurn().then(() => {
        if (givenUp || !answered) end(interrupt);
      });
    });
    source.next().then(
      (result) => {
        answered = true;
        undo();
        if (!givenUp) resolve(result);
        else if (!result.done) void putBack(result.value, onLate);
      },
      (error: unknown) => {
        answered = true;
        undo();
        if (givenUp) onLateError(error);
        // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors
        else reject(error);
      },
    );
  });
}

async function putBack<T>(item: T, onLate: ((item: T) => unknown) | undefined): Promise<void> {
  try {
    await onLate?.(item);
  } catch (error) {
    warn(`onLate failed: ${String(error)}`);
  }
}

function isFromClosing(error: unknown): boolean {
  return (error as { code?: unknown } | null | undefined)?.code === 'ERR_STREAM_PREMATURE_CLOSE';
}

/**
 * The same items, but a stop ends a waiting pull where that is known to be safe. With `onLate` it
 * gives up any pull, and an item that still comes goes there.
 */
export function stoppable<T>(
  loop: Stoppable,
  items: AsyncIterable<T>,
  onLate: ((item: T) => unknown) | undefined,
): AsyncIterable<T> {
  const source = open(items);
  return {
    [Symbol.asyncIterator]: () => ({
      next: () => pull(loop, source, onLate),
      return: async () => {
        await source.close();
        return DONE;
      },
    }),
  };
}
