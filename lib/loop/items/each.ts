// `loop.each`: a pool of lanes that settles only when all of its steps have.
import type { AsyncLocalStorage } from 'node:async_hooks';

import { wrongType } from '../../base/errors';
import {
  checkBoolean,
  checkFunction,
  checkInteger,
  checkObject,
  optional,
} from '../../base/validate';
import { warnOnce } from '../../base/warn';
import { isList, ListReader, NONE_YET } from './lists';
import { Extent, nestingOf, type Nesting } from './nesting';
import type { OverOptions } from './over';
import { Progress, type OnProgress } from './progress';
import { Pulls, type Stoppable } from './pulls';
import { checkItems, type Items } from './sources';

export interface EachOptions<T> extends OverOptions<T> {
  /** How many steps may run at once. Default 1. */
  concurrency?: number | undefined;
  /** Also run the items that steps add, to an array, a `Set` or a `Map`. Default false. */
  growing?: boolean | undefined;
  /**
   * Gets the place to resume from: the last item before the first that is not done. A step
   * is done if it resolves while `loop.cancelled` is false, and the stop has not cut short an `each` or
   * `over` inside it. It may be async; its calls never overlap, and the last has settled before `each` does.
   */
  onProgress?: OnProgress<T> | undefined;
}

type Step<T> = (item: T, index: number) => unknown;

const MISSED_ITEMS =
  'loop.each has not run some items, which were added after it had found the end of the list. ' +
  'To run them, give it the option growing: true.';

/** Describing an error takes time, and every one of very many lanes may fail. */
const MOST_WITHHELD = 100;

function toError(errors: unknown[]): unknown {
  if (errors.length === 1) return errors[0];
  return new AggregateError(errors, `loop.each failed with ${errors.length} errors`);
}

/** The calls of `each` that have not settled, by their loop. */
const unsettled = new WeakMap<object, Set<{ readonly isUnfinished: boolean }>>();

/** Whether an `each` of this loop has not failed, and has or may have items that it has not started. */
export function hasUnfinishedEach(loop: object): boolean {
  const pools = unsettled.get(loop);
  return pools !== undefined && [...pools].some((pool) => pool.isUnfinished);
}

/** The steps of one call of `each`. One function starts them all, so they start in the items' order. */
class Pool<T> {
  readonly #stoppable: Stoppable;
  readonly #list: ListReader<T> | undefined;
  readonly #isGrowing: boolean;
  readonly #pulls: Pulls<T>;
  readonly #step: Step<T>;
  readonly #progress: Progress<T> | undefined;
  readonly #nesting: Nesting;
  readonly #extent: Extent;
  /** With `onProgress`, each step has an extent of its own. */
  readonly #context: AsyncLocalStorage<Extent> | undefined;
  readonly #errors: unknown[] = [];
  /** Until `each` settles, its errors are printed if the thread ends. These call that off. */
  readonly #releases: ((() => void) | undefined)[] = [];
  #started = 0;
  #running = 0;
  /** A step has ended with the loop's own abort, after its cancellation, or with inner items left. */
  #cutShort = false;
  #closing: Promise<unknown> | undefined;
  #stopStarting = (): void => undefined;
  #wake: (() => void) | undefined;

  constructor(stoppable: Stoppable, items: Items<T>, step: Step<T>, options: EachOptions<T>) {
    const { growing = false, onLate, onProgress } = options;
    const mayGrow = growing ? () => this.#running > 0 : undefined;
    this.#stoppable = stoppable;
    this.#list = isList(items) ? new ListReader<T>(items, mayGrow) : undefined;
    this.#isGrowing = growing;
    this.#pulls = new Pulls(stoppable, this.#list ?? items, onLate);
    this.#step = step;
    this.#progress = onProgress && new Progress(onProgress, this.#fail);
    this.#nesting = nestingOf(stoppable.loop);
    this.#extent = this.#nesting.current;
    this.#context = onProgress && this.#nesting.acquire();
  }

  get isUnfinished(): boolean {
    if (this.#hasFailed()) return false;
    return this.#list?.hasMoreThan(this.#started) ?? !this.#pulls.exhausted;
  }

  /** Resolves to whether every item was done. */
  async run(concurrency: number): Promise<boolean> {
    const pools = unsettled.get(this.#stoppable.loop) ?? new Set();
    unsettled.set(this.#stoppable.loop, pools.add(this));
    // The source may run an `over` too. With `onProgress` it has an extent apart from the steps'.
    const extent = this.#context ? new Extent(this.#extent) : this.#extent;
    const { cuts } = extent;
    await new Promise<void>((resolve) => {
      this.#stopStarting = resolve;
      const startAll = () => this.#startAll(concurrency);
      void (this.#context?.run(extent, startAll) ?? startAll()).catch(this.#fail).then(resolve);
    });
    while (this.#running > 0) await this.#someStepsEnd();
    if (this.#context !== undefined) this.#nesting.release();
    await this.#progress?.reporting;
    await this.#closing;
    pools.delete(this);
    for (const release of this.#releases) release?.();
    if (this.#hasFailed()) throw toError(this.#errors);
    if (!this.#hasItemLeft() && !this.#cutShort) return extent.cuts === cuts;
    if (!this.#stoppable.loop.run) this.#nesting.noteCut();
    return false;
  }

  #hasItemLeft(): boolean {
    const { exhausted } = this.#pulls;
    if (this.#list === undefined) return !exhausted;
    const hasItem = this.#list.hasMoreThan(this.#started);
    if (hasItem && exhausted && !this.#isGrowing) warnOnce(MISSED_ITEMS);
    return hasItem;
  }

  async #startAll(concurrency: number): Promise<void> {
    await Promise.resolve(); // so that `each` has returned before its first step
    for (let lanes = 0; !this.#hasFailed();) {
      const running = this.#running;
      let pulled = this.#pulls.next();
      if (pulled instanceof Promise) pulled = await pulled;
      if (pulled.done) return;
      if (pulled.value === NONE_YET) {
        // A step that has ended while the answer was on its way may have added an item.
        if (this.#running === running) await this.#someStepsEnd();
        continue;
      }
      if (this.#hasFailed()) return this.#pulls.putBack(pulled.value);
      this.#start(pulled.value, this.#started++);
      if (this.#running >= concurrency) {
        await this.#someStepsEnd();
      } else if (this.#running > lanes) {
        // Quick steps may end before a lane is added, so a large `concurrency` costs nothing by itself.
        lanes = this.#running;
        await Promise.resolve();
      }
    }
  }

  #start(item: T, index: number): void {
    const [step, progress, context] = [this.#step, this.#progress, this.#context];
    const extent = context && new Extent(this.#extent);
    const place = progress?.begin(item, index);
    const onResolved = () => {
      if (this.#stoppable.loop.cancelled || extent?.cuts) this.#cutShort = true;
      else if (place !== undefined) progress?.done(place);
      this.#endStep();
    };
    try {
      const result = extent ? context.run(extent, step, item, index) : step(item, index);
      Promise.resolve(result).then(onResolved, this.#onRejected);
      this.#running++;
    } catch (error) {
      this.#fail(error);
    }
  }

  readonly #onRejected = (error: unknown): void => {
    this.#fail(error);
    this.#endStep();
  };

  #endStep(): void {
    this.#running--;
    this.#wake?.();
    this.#wake = undefined;
  }

  #someStepsEnd(): Promise<void> {
    return new Promise((resolve) => (this.#wake = resolve));
  }

  #hasFailed(): boolean {
    return this.#errors.length > 0;
  }

  readonly #addError = (error: unknown): void => {
    if (this.#errors.push(error) <= MOST_WITHHELD)
      this.#releases.push(this.#stoppable.withhold(error));
  };

  readonly #fail = (error: unknown): void => {
    if (this.#stoppable.isOwnAbort(error)) {
      this.#cutShort = true;
      return;
    }
    this.#addError(error);
    if (this.#errors.length > 1) return;
    this.#closing = this.#pulls.abandon()?.catch(this.#addError);
    if (this.#closing === undefined) this.#stopStarting();
  };
}

export function each<T>(
  stoppable: Stoppable,
  items: Items<T>,
  step: Step<T>,
  options: EachOptions<T>,
): Promise<boolean> {
  checkItems(items);
  checkFunction('step', step);
  const given = checkObject('options', options, ['concurrency', 'growing', 'onLate', 'onProgress']);
  const { concurrency = 1 } = given;
  if (concurrency !== Infinity)
    checkInteger('concurrency', concurrency, 1, Number.MAX_SAFE_INTEGER);
  const growing = optional('growing', given.growing, checkBoolean);
  if (growing && !isList(items))
    throw wrongType('items', 'an array, a Set or a Map, for the option growing', items);
  const onProgress = optional('onProgress', given.onProgress, checkFunction);
  const onLate = optional('onLate', given.onLate, checkFunction);
  return new Pool(stoppable, items, step, { growing, onLate, onProgress }).run(concurrency);
}
