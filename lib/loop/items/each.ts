// `loop.each`: a pool of lanes that settles only when all of its steps have.
import { joinErrors, wrongType } from '../../base/errors';
import {
  checkBoolean,
  checkFunction,
  checkInteger,
  checkObject,
  checkWork,
  isThenable,
  optional,
} from '../../base/validate';
import { isList, readerOf, type Reader } from './lists';
import { Iteration, steps, type Failing, type Step as StepContext } from './nesting';
import type { OverOptions } from './over';
import { Progress, type OnProgress, type Place } from './progress';
import { Failed, Pulls, type Answer, type Stoppable } from './pulls';
import { checkItems, type Items } from './sources';

export interface EachOptions<T> extends OverOptions<T> {
  /** How many steps may run at once. Default 1. */
  concurrency?: number | undefined;
  /**
   * For an array, a `Set` or a `Map`: also run the items that steps add. Default true. With false,
   * it runs the items that were there at the call, and have not been deleted.
   */
  growing?: boolean | undefined;
  /**
   * Gets the place to resume from: the last item before the first that is not done. A step
   * is done if it resolves while `loop.cancelled` is false, and the stop has not cut short an `each` or
   * `over` inside it. It may be async; its calls never overlap, and the last has settled before `each` does.
   */
  onProgress?: OnProgress<T> | undefined;
}

type Step<T> = (item: T, index: number) => unknown;

/** Describing an error takes time, and every one of very many lanes may fail. */
const MOST_WITHHELD = 100;

function toError(errors: unknown[]): unknown {
  if (errors.length === 1) return errors[0];
  return joinErrors(errors, `loop.each failed with ${errors.length} errors`);
}

/** The calls of `each` that have not settled, by their loop. */
const unsettled = new WeakMap<object, Set<{ readonly isUnfinished: boolean }>>();

/** Whether an `each` of this loop has not failed, and has or may have items that are not done. */
export function hasUnfinishedEach(loop: object): boolean {
  const pools = unsettled.get(loop);
  return pools !== undefined && [...pools].some((pool) => pool.isUnfinished);
}

/** Stands in for an item while a growing list has none, and a step may still add one. */
const NONE_YET = { done: false, value: Symbol('none yet') } as const;

/** The steps of one call of `each`. One function starts them all, so they start in the items' order. */
class Pool<T> implements Failing {
  readonly #stoppable: Stoppable;
  readonly #iteration: Iteration;
  readonly #list: Reader | undefined;
  readonly #pulls: Pulls<T>;
  readonly #step: Step<T>;
  readonly #concurrency: number;
  readonly #progress: Progress<T> | undefined;
  readonly #errors: unknown[] = [];
  /** Until `each` settles, its errors are printed if the thread ends. These call that off. */
  readonly #releases: ((() => void) | undefined)[] = [];
  #started = 0;
  #running = 0;
  #mostRunning = 0;
  /** A step has ended with the loop's own abort, after its cancellation, or with inner items left. */
  #cutShort = false;
  /** An answer or a microtask is awaited, before the next step may start. */
  #isPaused = false;
  #startsNoMore = false;
  #closing: Promise<unknown> | undefined;
  #onLastStep = (): void => undefined;

  constructor(stoppable: Stoppable, items: Items<T>, step: Step<T>, options: EachOptions<T>) {
    const { concurrency = 1, growing = true, onLate, onProgress } = options;
    const list = isList(items) ? readerOf(items, growing) : undefined;
    const next = () => {
      const result = (list as Reader).next() as IteratorResult<T>;
      return result.done && growing && this.#running > 0 ? (NONE_YET as never) : result;
    };
    this.#stoppable = stoppable;
    this.#list = list;
    this.#pulls = new Pulls(
      stoppable,
      list ? { [Symbol.iterator]: () => ({ next }) } : items,
      onLate,
    );
    this.#step = step;
    this.#concurrency = concurrency;
    this.#progress = onProgress && new Progress(onProgress, this.fail);
    this.#iteration = new Iteration(stoppable.loop, 'each');
  }

  get hasFailed(): boolean {
    return this.#errors.length > 0;
  }

  get isUnfinished(): boolean {
    return !this.hasFailed && (this.#running > 0 || this.#hasItemLeft());
  }

  /** Resolves to whether every item was done. */
  async run(): Promise<boolean> {
    const { loop } = this.#stoppable;
    const pools = unsettled.get(loop) ?? new Set();
    unsettled.set(loop, pools.add(this));
    await new Promise<void>((resolve) => {
      this.#onLastStep = resolve;
      this.#pause(); // so that `each` has returned before its first step
    });
    await this.#progress?.reporting;
    await this.#closing;
    pools.delete(this);
    this.#iteration.endEach();
    for (const release of this.#releases) release?.();
    if (this.#errors.length > 0) throw toError(this.#errors);
    this.#list?.check?.();
    if (!this.#cutShort && !this.#hasItemLeft()) return true;
    this.#iteration.cut();
    return false;
  }

  #hasItemLeft(): boolean {
    const { exhausted, hasLostPull } = this.#pulls;
    return !exhausted && (hasLostPull || (this.#list?.hasNext() ?? true));
  }

  #pause(): void {
    this.#isPaused = true;
    void Promise.resolve(undefined).then(this.#resume);
  }

  readonly #resume = (answer?: Answer<T>): void => {
    this.#isPaused = false;
    if (answer !== undefined) this.#take(answer);
    if (answer !== NONE_YET) this.#startSteps();
  };

  #startSteps(): void {
    while (!this.#isPaused && !this.#startsNoMore && this.#running < this.#concurrency) {
      const answer = this.#pulls.next();
      if (answer === NONE_YET) return;
      if (answer === undefined) {
        this.#isPaused = true;
        this.#pulls.wait(this.#resume);
      } else {
        this.#take(answer);
      }
    }
    if (this.#startsNoMore && this.#running === 0) this.#onLastStep();
  }

  #take(answer: Answer<T>): void {
    if (answer instanceof Failed) this.fail(answer.error);
    else if (answer.done) this.#startsNoMore = true;
    else if (answer !== NONE_YET) this.#start(answer.value, this.#started++);
  }

  #start(item: T, index: number): void {
    const step = { each: this.#iteration, pool: this, hasResolved: false, isCut: false };
    const place = this.#progress?.begin(item, index);
    try {
      const result = steps.run(step, this.#step, item, index);
      if (!isThenable(result)) {
        this.#noteResolved(step, place);
        return;
      }
      Promise.resolve(result).then(() => {
        this.#noteResolved(step, place);
        this.#endStep();
      }, this.#onRejected);
    } catch (error) {
      this.fail(error);
      return;
    }
    // Quick steps may end before a lane is added, so a large `concurrency` costs nothing by itself.
    if (++this.#running <= this.#mostRunning) return;
    this.#mostRunning = this.#running;
    this.#pause();
  }

  #noteResolved(step: StepContext, place: Place<T> | undefined): void {
    step.hasResolved = true;
    if (this.#stoppable.loop.cancelled || step.isCut) this.#cutShort = true;
    else if (place !== undefined) this.#progress?.done(place);
  }

  readonly #onRejected = (error: unknown): void => {
    this.fail(error);
    this.#endStep();
  };

  #endStep(): void {
    this.#running--;
    this.#startSteps();
  }

  readonly #addError = (error: unknown): void => {
    if (this.#errors.push(error) <= MOST_WITHHELD)
      this.#releases.push(this.#stoppable.withhold(error));
  };

  readonly fail = (error: unknown): void => {
    if (this.#stoppable.isOwnAbort(error)) {
      this.#cutShort = true;
      return;
    }
    this.#addError(error);
    this.#startsNoMore = true;
    this.#closing ??= this.#pulls.abandon().catch(this.#addError);
  };
}

export function each<T>(
  stoppable: Stoppable,
  items: Items<T>,
  step: Step<T>,
  options: EachOptions<T>,
): Promise<boolean> {
  checkItems(items);
  checkWork('step', step);
  const given = checkObject('options', options, ['concurrency', 'growing', 'onLate', 'onProgress']);
  const { concurrency = 1 } = given;
  if (concurrency !== Infinity)
    checkInteger('concurrency', concurrency, 1, Number.MAX_SAFE_INTEGER);
  const growing = optional('growing', given.growing, checkBoolean);
  if (growing && !isList(items))
    throw wrongType('items', 'an array, a Set or a Map, for the option growing', items);
  const onProgress = optional('onProgress', given.onProgress, checkFunction);
  const onLate = optional('onLate', given.onLate, checkFunction);
  return new Pool(stoppable, items, step, { concurrency, growing, onLate, onProgress }).run();
}
