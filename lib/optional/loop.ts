// `AtomicLoop` with no addon. Only `stop()` and `stopOn` stop it. It adds no listener for a signal,
// since a listener could not end `while (loop.run)`, and would keep Ctrl-C from doing so.
import { clearTimeout, LONGEST_TIMER_MS, nowMs, setTimeout } from '../base/clock';
import type { Failure } from '../base/errors';
import { Context } from '../base/runtime';
import { checkDuration, checkFunction, isThenable } from '../base/validate';
import type { Handler } from '../core/events';
import { AbortLatch } from '../loop/abort-latch';
import { ignoring, withCleanUp } from '../loop/clean-up';
import { each, type EachOptions } from '../loop/items/each';
import { over, type OverOptions } from '../loop/items/over';
import type { Stoppable } from '../loop/items/pulls';
import type { Items } from '../loop/items/sources';
import { checkOptions, DEFAULTS, fromArguments, orNone } from '../loop/options/options';
import type { AtomicLoopOptions, LoopSettings, OnEnd } from '../loop/options/options';
import { Sleepers } from '../loop/sleep';
import { follow } from '../loop/stop-on';
import { guardOutputSoon, ignoreClosedPipe } from './closed-pipe';
import { atExit, record } from './exit';
import { toNoSignals } from './signals';

/** Options that are checked already. They are checked only once, since they may hold an iterator. */
class Checked {
  readonly settings: LoopSettings;

  constructor(options: AtomicLoopOptions | null, report = false) {
    this.settings = checkOptions(orNone(options), { ...DEFAULTS, report }, toNoSignals);
  }
}

export class AtomicLoop {
  readonly #settings: LoopSettings;
  readonly #halted = new AbortLatch();
  readonly #cancelled = new AbortLatch();
  readonly #sleepers = new Sleepers();
  readonly #context = new Context();
  readonly #scope = {
    inContext: (callback: () => void) => {
      this.#context.runInAsyncScope(callback);
    },
  };
  readonly #unfollow: (() => void) | undefined;
  #stoppedAt: number | undefined;
  #graceTimer: NodeJS.Timeout | undefined;
  #endIgnoring: (() => void) | undefined;
  #isOpen = true;
  #hasEnded = false;
  #hasCalledOnEnd = false;
  #closing: Promise<void> | undefined;

  static with<T>(body: (loop: AtomicLoop) => T, options: AtomicLoopOptions = {}): T {
    return AtomicLoop.#inLoop(checkFunction('body', body), new Checked(options));
  }

  static main(body: (loop: AtomicLoop) => unknown, options: AtomicLoopOptions = {}): unknown {
    checkFunction('body', body);
    const untilStopped = (loop: AtomicLoop) =>
      ignoring(
        (error) => loop.#caused(error),
        () => body(loop),
      );
    return AtomicLoop.#inLoop(untilStopped, new Checked(options, true));
  }

  static #inLoop<T>(body: (loop: AtomicLoop) => T, options: Checked): T {
    const loop = new AtomicLoop(options);
    const closeAfterBody = (failure?: Failure) => {
      const isNoted =
        failure && loop.#settings.report && !loop.#hasEnded && !loop.#caused(failure.error);
      if (isNoted) record.noteFailure(loop, failure);
      return loop.close();
    };
    return withCleanUp(() => body(loop), closeAfterBody);
  }

  constructor(first?: AtomicLoopOptions | Handler | Checked | null, onEnd?: OnEnd) {
    this.#settings = (
      first instanceof Checked ? first : new Checked(fromArguments(first, onEnd))
    ).settings;
    guardOutputSoon();
    atExit.add(this.#atExit);
    const { stopOn } = this.#settings;
    this.#unfollow = stopOn && follow(stopOn, this.stop.bind(this));
    if (stopOn?.aborted) this.stop();
  }

  get run(): boolean {
    return !this.#halted.reached;
  }

  get interruptedBy(): undefined {
    return undefined;
  }

  get abortSignal(): AbortSignal {
    return this.#halted.signal;
  }

  get cancelled(): boolean {
    if (this.#isOpen) this.#cancelIfDue();
    return this.#cancelled.reached;
  }

  get cancelSignal(): AbortSignal {
    const { signal } = this.#cancelled;
    this.#awaitCancellation();
    return signal;
  }

  stop(): void {
    if (!this.#isOpen || this.#stoppedAt !== undefined) return;
    this.#stoppedAt = nowMs();
    this.#endIgnoring = ignoreClosedPipe();
    this.#halt();
    this.#awaitCancellation();
  }

  over<T>(items: Items<T>, options: OverOptions<T> = {}): Items<T> {
    return over(this.#stoppable(), items, options);
  }

  each<T>(
    items: Items<T>,
    step: (item: T, index: number) => unknown,
    options: EachOptions<T> = {},
  ) {
    return each(this.#stoppable(), items, step, options);
  }

  interactive<T>(fn: () => T): T {
    return checkFunction('fn', fn)();
  }

  cancellable<T>(fn: () => T): T {
    checkFunction('fn', fn);
    if (this.cancelled) throw this.cancelSignal.reason;
    return fn();
  }

  sleep(ms: number): Promise<boolean> {
    checkDuration('ms', ms);
    return this.run ? this.#sleepers.sleep(ms).then(() => this.run) : Promise.resolve(false);
  }

  sleepSync(ms: number): boolean {
    checkDuration('ms', ms);
    if (this.run) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
    return this.run;
  }

  close(): Promise<void> | undefined {
    if (!this.#isOpen) return this.#closing;
    this.#isOpen = false;
    this.#unfollow?.();
    this.#cancelIfDue();
    clearTimeout(this.#graceTimer);
    this.#halt();
    const result = withCleanUp(() => this.#callOnEnd(), this.#end);
    if (!isThenable(result)) return undefined;
    return (this.#closing = Promise.resolve(result).then(() => undefined));
  }

  [Symbol.dispose](): void {
    void this.close();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.close();
  }

  readonly #atExit = (): void => {
    record.duringExit(() => this.#context.runInAsyncScope(() => this.close() ?? this.#callOnEnd()));
  };

  #callOnEnd(): unknown {
    const { onEnd, report } = this.#settings;
    if (this.#hasCalledOnEnd || onEnd === undefined) return undefined;
    this.#hasCalledOnEnd = true;
    const call = () => onEnd(this.#stoppedAt !== undefined);
    return report ? record.callOnEnd(this, call) : call();
  }

  readonly #end = (): void => {
    this.#hasEnded = true;
    atExit.delete(this.#atExit);
    record.close(this);
    this.#endIgnoring?.();
  };

  #halt(): void {
    this.#halted.reached = true;
    this.#sleepers.wakeAll();
    this.#halted.reach(this.#scope);
  }

  #graceLeft(): number {
    if (this.#stoppedAt === undefined) return Infinity;
    return this.#stoppedAt + (this.#settings.graceMs ?? Infinity) - nowMs();
  }

  #cancelIfDue(): void {
    if (!this.#cancelled.reached && this.#graceLeft() <= 0) this.#cancelled.reach(this.#scope);
  }

  // The timer keeps the thread alive only for a step that may be waiting for `cancelSignal`.
  readonly #awaitCancellation = (): void => {
    clearTimeout(this.#graceTimer);
    if (!this.#isOpen || this.cancelled || this.#graceLeft() === Infinity) return;
    this.#graceTimer = setTimeout(
      this.#awaitCancellation,
      Math.min(this.#graceLeft(), LONGEST_TIMER_MS),
    );
    if (!this.#cancelled.isWatched) this.#graceTimer.unref();
  };

  #caused(error: unknown): boolean {
    return this.#halted.caused(error) || this.#cancelled.caused(error);
  }

  #stoppable(): Stoppable {
    return {
      loop: this,
      onHalt: (callback) => this.#sleepers.add(callback),
      isOwnAbort: (error) => this.#caused(error),
      withhold: (error) => (this.#settings.report ? record.withhold(error) : undefined),
    };
  }
}

for (const name of ['loop', 'move', 'cont', 'keep', 'keepGoing', 'keep_going', 'uninterrupted']) {
  const run = Object.getOwnPropertyDescriptor(AtomicLoop.prototype, 'run') as PropertyDescriptor;
  Object.defineProperty(AtomicLoop.prototype, name, run);
}
