// A thread's record of what has failed or is unfinished in its loops with `report`. An `owner` is
// whatever writes to it, such as a loop. When the thread ends, the record gives its facts to the verdict.
import { AsyncLocalStorage } from 'node:async_hooks';

import { describeFailure, type Failure } from '../../base/errors';
import { judge } from '../../base/exit';
import { isNode, load } from '../../base/runtime';
import { isThenable } from '../../base/validate';
import type { Cause, Facts, PendingOnEnd } from '../../base/verdict';
import type { native } from '../../core/binding';
import type { eventLoop } from '../../core/keep-alive';

/** Where the texts of errors are kept. With the addon that is the core, for a forced stop to find. */
type Keeper = Pick<
  typeof native,
  'keepFailure' | 'dropFailure' | 'readFailures' | 'forgetFailures' | 'writeNotice'
>;
type Thread = Pick<typeof eventLoop, 'drained' | 'atExit'>;

const HEADLINE = 'sigaction: the job has failed with this error, which may not have been reported:';
/** A program that opens a loop for each job may go on failing, and catching the errors. */
const MOST_THROWN = 10;

export class ExitRecord {
  /** More facts, for the errors that were thrown after a signal. */
  afterSignal: (() => Pick<Facts, 'hasListenerHeard' | 'isPromisePending'>) | undefined;
  readonly #keeper: Keeper;
  readonly #thread: Thread;
  /** The keeper's key for each error that the program has not been given yet. */
  readonly #withheld = new Map<object, number>();
  /** The async context of each `onEnd` tells an exit that it asks for from one that cuts it short. */
  readonly #contexts = new Map<object, AsyncLocalStorage<true>>();
  readonly #pending = new Map<object, PendingOnEnd>();
  #thrown = 0;
  #isExiting = false;
  /** An `onEnd` has begun after `'beforeExit'`, so that event does not show that it is stuck. */
  #wasRevived = false;

  constructor(keeper: Keeper, thread: Thread) {
    this.#keeper = keeper;
    this.#thread = thread;
  }

  /** Replaces the owner's error. */
  noteFailure(owner: object, failure: Failure): void {
    const key = this.#keeper.keepFailure(`${HEADLINE}\n${describeFailure(failure)}\n`);
    this.#keeper.dropFailure(this.#withheld.get(owner) ?? 0);
    this.#withheld.set(owner, key);
    this.#thread.atExit.add(this.#atExit);
  }

  /** For an error that has no owner but itself. Returns the way to close it. */
  withhold(error: unknown): () => void {
    const failure = { error };
    this.noteFailure(failure, failure);
    return () => {
      this.close(failure);
    };
  }

  callOnEnd(owner: object, onEnd: () => unknown): unknown {
    const context = new AsyncLocalStorage<true>();
    this.#contexts.set(owner, context);
    const result = context.run(true, onEnd);
    if (!isThenable(result)) return result;
    this.#wasRevived ||= this.#thread.drained && !this.#isExiting;
    this.#pending.set(owner, this.#isExiting ? 'called by the exit' : 'was under way');
    this.#thread.atExit.add(this.#atExit);
    return result;
  }

  /** The owner is done, and throws its error at the program. With `keepsFailure` that stays on record. */
  close(owner: object, keepsFailure = false): void {
    const key = this.#withheld.get(owner);
    if (key && (!keepsFailure || ++this.#thrown > MOST_THROWN)) this.#keeper.dropFailure(key);
    this.#contexts.get(owner)?.disable(); // while enabled, it slows every promise
    for (const part of [this.#withheld, this.#contexts, this.#pending]) part.delete(owner);
    if (this.#isEmpty()) this.#thread.atExit.delete(this.#atExit);
  }

  /** Closes a loop as the thread exits. What is known comes out first, since `onEnd` may exit at once. */
  duringExit(closeLoop: () => unknown): void {
    this.#atExit();
    this.#isExiting = true;
    try {
      closeLoop();
    } finally {
      this.#isExiting = false;
      this.#atExit();
    }
  }

  /** Prints the verdict and sets its status. Nothing is printed twice. */
  conclude(cause: Cause, onEnds: PendingOnEnd[] = []): void {
    const [failures, isWithheld] = [this.#keeper.readFailures(), this.#withheld.size > 0];
    const lines = judge({ cause, failures, isWithheld, onEnds, ...this.afterSignal?.() });
    if (lines.includes(failures)) this.#keeper.forgetFailures();
    if (lines.length > 0) this.#keeper.writeNotice(lines.join(''));
  }

  #isEmpty(): boolean {
    return this.#thrown + this.#withheld.size + this.#pending.size === 0;
  }

  #hasRunEmpty(onEnds: PendingOnEnd[]): boolean {
    if (!this.#thread.drained || onEnds.includes('has called the exit')) return false;
    // Node sets `loopExit` only if the thread ends for want of work.
    return !(this.#wasRevived && isNode) || load.perfHooks().performance.nodeTiming.loopExit >= 0;
  }

  readonly #atExit = (): void => {
    if (this.#isEmpty()) return;
    const onEnds = [...this.#pending].map(([owner, state]) =>
      state === 'was under way' && this.#contexts.get(owner)?.getStore()
        ? 'has called the exit'
        : state,
    );
    this.#pending.clear();
    this.conclude(this.#hasRunEmpty(onEnds) ? 'empty event loop' : 'exit', onEnds);
  };
}
