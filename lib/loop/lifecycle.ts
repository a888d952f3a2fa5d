// How a loop ends, with the addon and without.
//
// After a signal, an error that leaves the body or `onEnd` is told at once, and makes the status 1.
// Otherwise the job dies by its signal: native/loop/ending/ending.cc. `lingerMs` adds one timer:
// ending/linger.ts. And `onEnd` is a `finally`, so an exit in mid-step does not run it.
import { AsyncLocalStorage } from 'node:async_hooks';

import { nextTurn } from '../base/clock';
import { partsOf, wrongState } from '../base/errors';
import { headline, setFailedStatus, tell, tellOnce } from '../base/tell';
import { isThenable } from '../base/validate';
import { isAbortOfAnyLoop, isPlainAbort } from './abort-latch';
import { settle, withCleanUp } from './clean-up';
import { failures } from './ending/failures';
import { host } from './host';
import type { Catcher } from './host-types';
import type { LoopSettings } from './options/options';
import { follow } from './stop-on';

/** How far a loop has closed. It only goes down this list, and may skip a line. */
const enum Phase {
  /** A loop from `new` stays here until it closes. */
  Open,
  /** The body of `with` or `main` runs. */
  InBody,
  AfterBody,
  /** `close()` has begun. Abort listeners and `onSignal` run. */
  Closing,
  InOnEnd,
  /** `onEnd` has returned a promise, which has not settled. */
  AwaitingOnEnd,
  /** A stack overflow or a vm timeout has cut the opening or the closing, and `repair` is at work. */
  Repairing,
  /** The loop catches no signal. This is set last, since a stack overflow can strike at any call. */
  Closed,
}

const NOT_AWAITED =
  "The loop's body has returned while its each still had items. Await the result of each.";
const BODY_IS_STUCK =
  "a loop's body never finished: the event loop has run empty. Its onEnd, if any, was skipped.";
const ON_END_IS_SKIPPED = 'onEnd was skipped, since a crash or an exit has cut the step.';
const ON_END_IS_STUCK = 'onEnd has not finished, and never will: the event loop has run empty.';
const ON_END_IS_CUT = 'onEnd has not finished, and the exit does not wait for it.';
const CLEAN_UP_IS_CUT = 'the stop has cut the clean-up short.';

const shownStops = new WeakSet<object>();

export class Lifecycle {
  readonly catcher: Catcher;
  readonly #settings: LoopSettings;
  /** Whether the loop is `main`'s, which takes its own abort for a stop and does not throw it on. */
  readonly #isMain: boolean;
  readonly #undo: (() => void)[] = [];
  #phase = Phase.Open;
  #isStopped = false;
  /** The argument of `onEnd`. It is fixed when the step is over. */
  #wasInterrupted: boolean | undefined;
  /** What has left the body and `onEnd`, other than a stop. */
  readonly #errors: unknown[] = [];
  /** `timesEmpty` when the body or `onEnd` began. */
  #begunAt = 0;
  /** Tells an exit that `onEnd` asks for from one that cuts it short. */
  #inOnEnd: AsyncLocalStorage<true> | undefined;
  #asyncClosing: Promise<void> | undefined;

  constructor(settings: LoopSettings, isMain: boolean) {
    this.#settings = settings;
    this.#isMain = isMain;
    this.catcher = host.newCatcher(settings);
  }

  /** Whether the loop has closed, or will when `onEnd` settles. */
  get needsNoRepair(): boolean {
    return this.#phase === Phase.AwaitingOnEnd || this.#phase === Phase.Closed;
  }

  open(): void {
    try {
      this.catcher.open?.();
    } catch (error) {
      this.repair();
      throw error;
    }
    host.pipeGuard.startSoon();
    host.atExit.add(this.#atExit);
    const { stopOn } = this.#settings;
    if (stopOn === undefined) return;
    const onAbort = () => {
      if (this.catcher.stop.run) this.catcher.stop.followed = stopOn.reason;
      this.stop();
    };
    this.#undo.push(follow(stopOn, onAbort));
    if (stopOn.aborted) onAbort();
  }

  stop(): void {
    if (this.#phase >= Phase.Closing) return;
    if (!this.#isStopped) this.#undo.push(host.pipeGuard.addStoppedLoop());
    this.#isStopped = true;
    this.catcher.stop.request();
  }

  /** Runs the body of `with` or `main`, and closes the loop. `hasItemsLeft` is asked as the body returns. */
  runBody<T>(body: () => T, hasItemsLeft: () => boolean): T {
    this.#phase = Phase.InBody;
    this.#begunAt = failures.exit.timesEmpty;
    const onReturn = (result: unknown) => {
      if (hasItemsLeft() && this.catcher.stop.run) return onThrow(wrongState(NOT_AWAITED));
      this.#leaveBody();
      return result;
    };
    const onThrow = (error: unknown): unknown => {
      this.#leaveBody();
      this.onThrow(error);
      return undefined;
    };
    const [close, closeAsync] = [this.close.bind(this), this.closeAsync.bind(this)];
    return withCleanUp(() => settle(body, onReturn, onThrow), close, closeAsync) as T;
  }

  /** An error has ended the body's work. Throws it on, unless it is a stop under `main`. */
  onThrow(error: unknown): void {
    if (!this.isStop(error) && !host.isPromptCancellation(error)) this.#noteFailure(error);
    else if (this.#isMain) return;
    throw error;
  }

  /** Whether the error comes from the loop's own abort. One with more to say than that is shown, once. */
  isStop(error: unknown): boolean {
    const parts = partsOf(error) as Error[];
    if (!parts.every((part) => this.catcher.stop.caused(part))) return false;
    for (const part of parts) {
      // An abort that names no signal may have another cause, such as a destroyed stream.
      if (isPlainAbort(part) || shownStops.has(part)) continue;
      shownStops.add(part);
      tell(`the stop has cut a step short: ${headline(part)}`);
    }
    return true;
  }

  /** A status of 0 must not hide that the loop's own abort has ended its clean-up. */
  noteCutCleanUp(): void {
    tell(CLEAN_UP_IS_CUT);
    if (!this.#diesBySignal()) setFailedStatus();
  }

  /** For an error that `each` cannot throw yet. Returns what to call when it does. */
  withhold(error: unknown): (() => void) | undefined {
    if (host.isPromptCancellation(error)) return undefined;
    if (isAbortOfAnyLoop(error) && !this.catcher.stop.run) return undefined;
    const release = failures.withhold('a step', error);
    // With no other step to wait for, `each` rejects within this turn, and the body may catch that.
    if (this.catcher.isSignalled)
      void nextTurn().then(failures.tellWithheld.bind(failures, headline));
    return release;
  }

  /** Runs `onEnd`, and then stops catching. Returns a promise if `onEnd` does. */
  close(): Promise<void> | undefined {
    if (this.#phase >= Phase.Closing) return this.#asyncClosing;
    this.#phase = Phase.Closing;
    this.#wasInterrupted ??= this.catcher.endStep();
    const ending = withCleanUp(() => this.#callOnEnd(), this.#finish);
    if (!isThenable(ending)) return undefined;
    if (!this.#hasEnded()) this.#phase = Phase.AwaitingOnEnd;
    return (this.#asyncClosing = Promise.resolve(ending).then(() => undefined));
  }

  /** The same for async code, which can wait for a rejection of `onSignal`, and for listeners. */
  async closeAsync(): Promise<void> {
    try {
      const before = this.#phase < Phase.InOnEnd ? this.catcher.beforeClosing?.() : undefined;
      if (before !== undefined) await before;
      await this.close();
    } finally {
      const after = this.catcher.afterClosing?.();
      if (after !== undefined) await after;
    }
  }

  /** Finishes an `open` or a `close` that a stack overflow or a vm timeout has cut at any point. */
  repair(): void {
    const hasBodyRun = this.#phase > Phase.Open;
    try {
      if (hasBodyRun) void this.close();
    } finally {
      if (this.#phase !== Phase.AwaitingOnEnd) this.#closeWhatIsLeft(hasBodyRun);
    }
  }

  #hasEnded(): boolean {
    return this.#phase >= Phase.Repairing;
  }

  #diesBySignal(): boolean {
    return this.#settings.exitBySignal && this.catcher.isSignalled;
  }

  #leaveBody(): void {
    if (this.#phase === Phase.InBody) this.#phase = Phase.AfterBody;
  }

  #noteFailure(error: unknown): void {
    if (isAbortOfAnyLoop(error) || this.#errors.includes(error)) return;
    if (!this.#hasEnded()) this.#undo.push(failures.withhold('the job', error));
    this.#errors.push(error);
    if (this.catcher.isSignalled) failures.fail(error);
  }

  /** Calls `onEnd` unless it has been called. */
  #callOnEnd(phase = Phase.InOnEnd): unknown {
    if (this.#phase >= Phase.InOnEnd) return undefined;
    const wasInterrupted = (this.#wasInterrupted ??= this.catcher.endStep());
    this.#phase = phase;
    const { onEnd } = this.#settings;
    if (onEnd === undefined) return undefined;
    this.#begunAt = failures.exit.timesEmpty;
    const context = (this.#inOnEnd = new AsyncLocalStorage());
    const onThrow = (error: unknown) => {
      const isCancellation = host.isPromptCancellation(error);
      if (isCancellation && this.#isMain) return;
      const isStop = !isCancellation && this.isStop(error);
      if (!isCancellation && !isStop) this.#noteFailure(error);
      if (!isStop || !this.#isMain || !this.#diesBySignal()) throw error;
      this.noteCutCleanUp();
    };
    return settle(() => context.run(true, onEnd, wasInterrupted), Boolean, onThrow);
  }

  readonly #finish = (): void => {
    if (this.#hasEnded()) return;
    const { catcher } = this;
    host.atExit.delete(this.#atExit);
    // The signal may have come since the error, during `onEnd`.
    if (this.#errors.length > 0 && catcher.isSignalled) {
      for (const error of this.#errors) failures.fail(error);
      catcher.exitIfClosingKills?.(this.#errors);
    }
    this.#letGo();
    catcher.close?.();
    this.#phase = Phase.Closed;
    if (catcher.failure === undefined) return;
    this.#noteFailure(catcher.failure.error);
    throw catcher.failure.error;
  };

  /** The thread is exiting, in any phase. Nothing can be awaited any more. */
  readonly #atExit = (): void => {
    const { catcher } = this;
    const { exit } = failures;
    failures.atExit(); // first, since `onEnd` may exit at once
    if (this.#phase < Phase.Closing) catcher.noteExit?.();

    if (this.#phase === Phase.InBody && exit.hasRunEmpty(this.#begunAt)) {
      tellOnce(BODY_IS_STUCK);
      setFailedStatus();
    } else if (this.#phase === Phase.InBody || (this.#phase < Phase.InOnEnd && exit.isCrash)) {
      if (this.#settings.onEnd !== undefined) tellOnce(ON_END_IS_SKIPPED);
    } else {
      if (this.#phase === Phase.AwaitingOnEnd) this.#giveUpOnEnd();
      else if (isThenable(catcher.inContext(() => this.#closeAtExit()))) tellOnce(ON_END_IS_CUT);
      if (this.#wasInterrupted) catcher.inContext(this.#finish); // so that listeners still hear
    }
  };

  #closeAtExit(): unknown {
    return this.#phase < Phase.Closing ? this.close() : this.#callOnEnd();
  }

  #giveUpOnEnd(): void {
    if (this.#inOnEnd?.getStore()) return;
    const isStuck = failures.exit.hasRunEmpty(this.#begunAt);
    tellOnce(isStuck ? ON_END_IS_STUCK : ON_END_IS_CUT);
    if (isStuck) setFailedStatus();
  }

  #closeWhatIsLeft(callsOnEnd: boolean): void {
    try {
      if (callsOnEnd) this.#callOnEnd(Phase.Repairing);
    } finally {
      this.#phase = Phase.Repairing;
      host.atExit.delete(this.#atExit);
      this.#letGo();
      this.catcher.repair?.();
      this.#phase = Phase.Closed;
    }
  }

  #letGo(): void {
    this.#inOnEnd?.disable(); // while enabled, it slows every promise
    for (let undo; (undo = this.#undo.pop());) undo();
  }
}
