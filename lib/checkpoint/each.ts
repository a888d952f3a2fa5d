// `checkpoint.each`: `loop.each` over the items that are not done yet, which saves by itself.
import { types } from 'node:util';

import { nowMs, setInterval } from '../base/clock';
import { show, wrongState, wrongType, wrongValue } from '../base/errors';
import { headline, tell } from '../base/tell';
import { isThenable } from '../base/validate';
import { isPlainAbort } from '../loop/abort-latch';
import type { AtomicLoop } from '../loop/atomic-loop';
import { isList } from '../loop/items/lists';
import { hasStrayCut, iterationsBegun, steps, type Failing } from '../loop/items/nesting';
import type { Items } from '../loop/items/sources';
import { Backlog } from './backlog';
import { Commits, HAS_GROWN } from './commits';
import type { Key, Marks } from './marks';
import type { CheckpointEachOptions } from './options';
import type { Outputs } from './outputs';
import { StateGuard } from './state-guard';

/** How many items of a stream may wait while the done ones are looked for. */
const MOST_HELD = 100_000;

/** How often the timer looks, and the least time between the saves after a stop. */
const TICK_MS = 100;

const CUT_COMMIT =
  'The stop has cut onDone or onError half-way, so the checkpoint keeps its last save. Use loop.over and loop.abortSignal only in the step.';

export interface Job<T, R> extends CheckpointEachOptions<T, R> {
  checkpoint: { readonly due: boolean; save(state: never): void };
  outputs: Outputs;
  loop: AtomicLoop;
  items: Items<T>;
  step: (item: T, index: number) => R | PromiseLike<R>;
}

type Task<T> = [item: T, index: number, key: Key];

export class Each<T, R> {
  readonly commits = new Commits();
  readonly #job: Job<T, R>;
  readonly #isMap: boolean;
  /** Whether a key may come only once. A `Set` gives an item again if it is deleted and added. */
  readonly #hasUniqueKeys: boolean;
  #marks!: Marks;
  #guard!: StateGuard;
  /** The items that wait until every mark has been found, and the same while they run. */
  #held: Backlog<Task<T>> | undefined;
  #catchingUp: Backlog<Task<T>> | undefined;
  #savedAt = -Infinity;
  #isSaved = false;
  #hasThrown = false;
  /** The `loop.each`, from its first item on. */
  #pool: Failing | undefined;

  constructor(job: Job<T, R>) {
    this.#job = job;
    this.#isMap = types.isMap(job.items);
    this.#hasUniqueKeys = job.key !== undefined || (isList(job.items) && !Array.isArray(job.items));
  }

  /** `loaded` is what the program's last `load` gave, and `load` reads the state if there was none. */
  async run(loaded: { state: unknown } | undefined, load: () => unknown): Promise<boolean> {
    const { loop, items, concurrency } = this.#job;
    const timer = setInterval(this.#onTick.bind(this), TICK_MS).unref();
    const errors: unknown[] = [];
    let isComplete = false;
    try {
      this.#begin(loaded, load);
      isComplete = await loop.each(items, this.#take, { concurrency });
      if (isComplete && this.#held !== undefined) throw this.#otherList('has lost items');
    } catch (error) {
      errors.push(error);
    }
    timer.close();
    if (this.#maySave()) this.#save();
    this.commits.isRunning = false;
    const { failure, torn } = this.commits;
    if (failure !== undefined && !this.#hasThrown && !errors.includes(failure.error))
      errors.push(failure.error);
    if (errors.length > 1) throw new AggregateError(errors, 'checkpoint.each failed with 2 errors');
    if (errors.length > 0) throw errors[0];
    if (torn !== undefined) throw wrongState(CUT_COMMIT);
    return isComplete;
  }

  #begin(loaded: { state: unknown } | undefined, load: () => unknown): void {
    const { outputs, items, shrinking, loop, concurrency = 1 } = this.#job;
    this.#marks = outputs.readMarks();
    const state = loaded ? loaded.state : (load() ?? {});
    if (typeof state !== 'object' || state === null) {
      throw this.commits.mistake(
        `checkpoint.each saves the object that load() gave, and that was ${show(state)}. Write load(initial), and not load() ?? initial.`,
      );
    }
    this.commits.guard = this.#guard = new StateGuard(outputs.checkpoint, state, !!loaded, items);
    const canMix = loaded !== undefined || show(state) !== '{}' || outputs.hasAny;
    if (canMix && !shrinking && this.#marks.left > 0)
      this.#held = new Backlog(loop, concurrency, (task) => this.#start(...task));
    else this.commits.done = outputs.openDone();
  }

  readonly #take = (item: T, index: number): unknown => {
    this.#pool ??= steps.getStore()?.pool;
    if (index >= this.#guard.firstSize) this.commits.tear(HAS_GROWN);
    if (this.#throwIfFailed()) return undefined;
    const { key: keyOf, items } = this.#job;
    const key: unknown = keyOf ? keyOf(item) : this.#isMap ? (item as unknown[])[0] : item;
    if (typeof key !== 'string' && typeof key !== 'number' && typeof key !== 'bigint') {
      const advice = keyOf ? '' : ', so give checkpoint.each the option key for other items';
      throw wrongType('key', `a string, a number or a bigint${advice}`, key);
    }
    const found = this.#marks.take(key, this.#hasUniqueKeys);
    if (found === 'again')
      throw wrongValue('key', 'must differ from item to item, and has come twice', key);
    const held = this.#held;
    if (found === 'done') return held && this.#marks.left === 0 ? this.#catchUp(held) : undefined;
    if (held === undefined)
      return this.#catchingUp
        ? this.#catchingUp.runLater([item, index, key])
        : this.#start(item, index, key);
    if (held.tasks.push([item, index, key]) > MOST_HELD && !isList(items))
      throw this.#otherList(`has given over ${MOST_HELD} other items, and not yet all those`);
    return undefined;
  };

  #catchUp(held: Backlog<Task<T>>): Promise<unknown> | undefined {
    this.commits.done = this.#job.outputs.openDone();
    this.#held = undefined;
    if (held.tasks.length === 0) return undefined;
    this.#catchingUp = held;
    return held.run().then(() => (this.#catchingUp = undefined));
  }

  #start(item: T, index: number, key: Key): unknown {
    if (this.#throwIfFailed() || this.#pool?.hasFailed) return undefined;
    const { step, loop, onDone } = this.#job;
    const [context, begun] = [steps.getStore(), iterationsBegun()];
    const resolved = (result: R) => {
      // A cut iteration with no step around it may have been this step's. To repeat the step is safe.
      if (context !== undefined && hasStrayCut(loop, begun)) context.isCut = true;
      // A step that has caught its cancellation, or the abort of an inner iteration, is not done.
      if (!loop.cancelled && !context?.isCut)
        this.commits.commit('onDone', onDone, result, item, key);
      this.#endStep();
    };
    let result;
    try {
      result = step(item, index);
    } catch (error) {
      this.#rejected(item, key, error);
      return undefined;
    }
    if (isThenable(result))
      return Promise.resolve(result).then(resolved, this.#rejected.bind(this, item, key));
    resolved(result);
    return undefined;
  }

  #rejected(item: T, key: Key, error: unknown): void {
    const { loop, onError } = this.#job;
    const { failure } = this.commits;
    if (failure !== undefined && error === failure.error) {
      this.#endStep();
      return;
    }
    if (onError === undefined) throw error;
    if (!loop.run) {
      if (!isPlainAbort(error))
        tell(`a step has failed after the stop, and is left for the next run: ${headline(error)}`);
      throw loop.abortSignal.reason;
    }
    this.commits.commit('onError', onError, error, item, key);
    this.#endStep();
  }

  #endStep(): void {
    this.#isSaved = false;
    this.#saveIfTime();
    this.#throwIfFailed();
  }

  /** Only one lane throws the failure. Returns true to the others. */
  #throwIfFailed(): boolean {
    const { failure } = this.commits;
    if (failure === undefined || this.#hasThrown) return failure !== undefined;
    this.#hasThrown = true;
    throw failure.error;
  }

  #otherList(problem: string): Error {
    return this.#job.outputs.otherJob(
      `its list ${problem} that are done, so the results would mix two inputs. Give it the same list, or pass { shrinking: true } if the list may lose them`,
    );
  }

  #maySave(): boolean {
    return this.commits.done !== undefined && this.commits.torn === undefined;
  }

  /** The timer saves, and fails the `loop.each` itself: with an idle source, no step would throw the error. */
  #onTick(): void {
    this.#saveIfTime();
    try {
      if (this.#pool !== undefined) this.#throwIfFailed();
    } catch (error) {
      this.#pool?.fail(error);
    }
  }

  #saveIfTime(): void {
    const { checkpoint, loop } = this.#job;
    if (this.#isSaved || !this.#maySave()) return;
    if (checkpoint.due || (!loop.run && nowMs() >= this.#savedAt + TICK_MS)) this.#save();
  }

  #save(): void {
    try {
      this.#job.checkpoint.save(this.#guard.state as never);
    } catch (error) {
      this.commits.failure ??= { error };
    }
    this.#isSaved = true;
    this.#savedAt = nowMs();
  }
}
