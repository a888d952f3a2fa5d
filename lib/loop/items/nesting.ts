// Which steps a stop has left unfinished by cutting short an `each` or an `over` inside them. Such a
// step resolves like any other, and must not count as done.
import { AsyncLocalStorage } from 'node:async_hooks';

/** One step or the source of an `each` with `onProgress`, or everything that runs on one loop. */
export class Extent {
  /** How often an iteration inside it was cut short. */
  cuts = 0;

  constructor(readonly outer?: Extent) {}
}

/**
 * One loop's extents. Async contexts tell the steps apart, but slow down every promise. So they are
 * on only while an `each` has `onProgress`. Any other `each` takes each cut in its own extent for
 * one in its steps, which may give a false result that is too cautious.
 */
export class Nesting {
  readonly #whole = new Extent();
  #context: AsyncLocalStorage<Extent> | undefined;
  #users = 0;

  /** The innermost extent that the caller is in. */
  get current(): Extent {
    return this.#context?.getStore() ?? this.#whole;
  }

  /** The stop has left items of an iteration that the caller runs. */
  noteCut(): void {
    for (let extent: Extent | undefined = this.current; extent; extent = extent.outer)
      extent.cuts++;
  }

  /** Returns the context in which to run each step, until `release`. */
  acquire(): AsyncLocalStorage<Extent> {
    this.#users++;
    return (this.#context ??= new AsyncLocalStorage());
  }

  release(): void {
    if (--this.#users === 0) this.#context?.disable();
  }
}

const byLoop = new WeakMap<object, Nesting>();

export function nestingOf(loop: object): Nesting {
  let nesting = byLoop.get(loop);
  if (nesting === undefined) byLoop.set(loop, (nesting = new Nesting()));
  return nesting;
}
