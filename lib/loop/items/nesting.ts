// Tells an inner iteration from an outermost one. An inner one that the stop leaves with items throws,
// or the step around it would go on and mark half of its work as done.
//
// A step of `each` is known by its async context. The body of a `for` has no context of its own, so
// under an `over` only the time can tell.
import { AsyncLocalStorage } from 'node:async_hooks';

import { tell } from '../../base/tell';

export interface Loop {
  readonly run: boolean;
  readonly cancelled: boolean;
  readonly abortSignal: AbortSignal;
}

/** What `checkpoint.each` needs of the `each` that runs its steps. */
export interface Failing {
  readonly hasFailed: boolean;
  readonly fail: (error: unknown) => void;
}

/** One step of an `each`. */
export interface Step {
  readonly each: Iteration;
  readonly pool: Failing;
  hasResolved: boolean;
  /** The stop has cut an iteration inside it. It is not done then, even if it catches the abort. */
  isCut: boolean;
}

const LEAVES_FOR =
  'the stop has cut an inner iteration, so its abort leaves the outer loop.over, and only a ' +
  '"finally" runs. With loop.each as the outer one, the code after it runs too.';

/** It slows down every promise, so it is on only while an `each` runs. */
export const steps = new AsyncLocalStorage<Step>();
let eachCount = 0;

/** How many iterations have begun. It serves as the time. */
let begun = 0;

/** For each loop, the latest iteration that the stop has cut with no running step around it. */
const latestStrays = new WeakMap<Loop, number>();

export const iterationsBegun = (): number => begun;

/**
 * Whether the stop has cut an iteration that began after the time `since`, in no running step. A queue
 * may have run that iteration for a step, in another async context.
 */
export const hasStrayCut = (loop: Loop, since: number): boolean =>
  !loop.run && (latestStrays.get(loop) ?? 0) > since;

/** Each loop's calls of `over` that have not ended, or that had an item out at the stop. */
const oversOf = new WeakMap<Loop, Set<Iteration>>();
const told = new WeakSet<Loop>();

/** One `each` from its call, or one `over` from its first pull. */
export class Iteration {
  readonly #loop: Loop;
  readonly #number = ++begun;
  #outer = steps.getStore();
  /** It is an `each` that is running, or that was at the stop. */
  #takesAbort = false;
  // An `over` had its latest item out as the iterations after the first number began, up to the second.
  #outAfter = Infinity;
  #outUntil = Infinity;

  constructor(loop: Loop, kind: 'each' | 'over') {
    this.#loop = loop;
    if (kind === 'each') {
      this.#takesAbort = true;
      eachCount++;
    } else if (!this.#isInStep()) {
      // Within a step the context tells, and the time would only take in the step's neighbours.
      oversOf.set(loop, (oversOf.get(loop) ?? new Set()).add(this));
    }
  }

  endEach(): void {
    if (--eachCount === 0) steps.disable();
    if (this.#loop.run) this.#takesAbort = false;
    // Or an `each` that starts the next one would keep all before it in memory.
    while (this.#outer && !this.#outer.each.#takesAbort) this.#outer = this.#outer.each.#outer;
  }

  handOut(): void {
    this.#outAfter = begun;
    this.#outUntil = Infinity;
  }

  /** The `over` is being pulled or ended, with this value of `loop.run`. */
  takeBack(isRunning: boolean): void {
    if (isRunning) this.#outAfter = Infinity;
    else this.#outUntil = Math.min(this.#outUntil, begun);
  }

  endOver(): void {
    this.takeBack(this.#loop.run);
    if (this.#outAfter === Infinity) oversOf.get(this.#loop)?.delete(this);
  }

  /** The stop has left it with items. Throws the loop's abort if it is an inner one. */
  cut(): void {
    const loop = this.#loop;
    // The step of another loop gets no abort, but is not done either if its loop has stopped too.
    for (let step = this.#outer; step; step = step.each.#outer) step.isCut ||= !step.each.#loop.run;
    if (this.#outer?.hasResolved !== false)
      latestStrays.set(loop, Math.max(latestStrays.get(loop) ?? 0, this.#number));
    if (!this.#isInStep()) {
      if (!this.#isUnderOver()) return;
      if (!told.has(loop)) tell(LEAVES_FOR);
      told.add(loop);
    }
    throw loop.abortSignal.reason;
  }

  // It asks whether the `each` runs, and not the step: a queue calls in the context of one that has ended.
  #isInStep(): boolean {
    for (let step = this.#outer; step; step = step.each.#outer)
      if (step.each.#loop === this.#loop && step.each.#takesAbort) return true;
    return false;
  }

  #isUnderOver(): boolean {
    const overs = [...(oversOf.get(this.#loop) ?? [])];
    return overs.some((over) => over.#outAfter < this.#number && this.#number <= over.#outUntil);
  }
}
