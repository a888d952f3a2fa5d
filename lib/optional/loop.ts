// `AtomicLoop` with no addon. Only `stop()` and `stopOn` stop it. It adds no listener for a signal,
// since a listener could not end `while (loop.run)`, and would keep Ctrl-C from doing so.
import { nowMs } from '../core/clock';
import { wrongType } from '../core/errors';
import type { Handler } from '../core/events';
import { Context, process } from '../core/runtime';
import { checkDuration, checkFunction, isThenable } from '../core/validate';
import { ignoring, withCleanUp } from '../loop/clean-up';
import { each, type EachOptions } from '../loop/items/each';
import { over, type OverOptions } from '../loop/items/over';
import type { Stoppable } from '../loop/items/pulls';
import type { Items } from '../loop/items/sources';
import { checkOptions, fromArguments, orNone } from '../loop/options';
import type { AtomicLoopOptions, LoopSettings, OnEnd } from '../loop/options';
import { Sleepers } from '../loop/sleep';
import { Stage } from '../loop/stage';
import { follow } from '../loop/stop-on';
import { toNoSignals } from './signals';

/** The loops whose `onEnd` has not been called, with what calls it at an exit. */
const atExit = new Set<() => void>();

process.prependListener('exit', () => {
  for (const close of [...atExit].reverse()) {
    try {
      close();
    } catch (error) {
      process.exitCode ||= 1;
      console.error(error); // the others must still run
    }
  }
});

/** The constructor would take a function for `onSignal`. */
function notAFunction(options: AtomicLoopOptions): AtomicLoopOptions {
  if (typeof options === 'function') throw wrongType('options', 'an object', options);
  return options;
}

export class AtomicLoop {
  readonly #settings: LoopSettings;
  readonly #halted = new Stage();
  readonly #cancelled = new Stage();
  readonly #sleepers = new Sleepers();
  /** The wait for the end of the grace, which closing ends. */
  readonly #grace = new Sleepers();
  readonly #context = new Context();
  readonly #scope = {
    inContext: (callback: () => void) => {
      this.#context.runInAsyncScope(callback);
    },
  };
  readonly #unfollow: (() => void) | undefined;
  #stoppedAt: number | undefined;
  #isOpen = true;
  #closing: Promise<void> | undefined;

  static with<T>(body: (loop: AtomicLoop) => T, options: AtomicLoopOptions = {}): T {
    checkFunction('body', body);
    const loop = new AtomicLoop(notAFunction(orNone(options)));
    return withCleanUp(
      () => body(loop),
      () => loop.close(),
    );
  }

  static main(body: (loop: AtomicLoop) => unknown, options: AtomicLoopOptions = {}): unknown {
    checkFunction('body', body);
    const untilStopped = (loop: AtomicLoop) =>
      ignoring(
        (error) => loop.#caused(error),
        () => body(loop),
      );
    return AtomicLoop.with(untilStopped, options);
  }

  constructor(first?: AtomicLoopOptions | Handler | null, onEnd?: OnEnd) {
    this.#settings = checkOptions(fromArguments(first, onEnd), { signals: 0n }, toNoSignals);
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
    if (this.#isOpen) this.#cancelIfDue();
    return this.#cancelled.signal;
  }

  stop(): void {
    if (!this.#isOpen || this.#stoppedAt !== undefined) return;
    this.#stoppedAt = nowMs();
    const { graceMs = Infinity } = this.#settings;
    if (graceMs < Infinity) void this.#awaitCancellation();
    this.#halt();
    this.#cancelIfDue();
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
    this.#grace.wakeAll();
    this.#cancelIfDue();
    this.#halt();
    const result = this.#callOnEnd();
    if (isThenable(result)) this.#closing = Promise.resolve(result).then(() => undefined);
    return this.#closing;
  }

  [Symbol.dispose](): void {
    void this.close();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.close();
  }

  readonly #atExit = (): void => {
    this.#scope.inContext(() => this.close() ?? this.#callOnEnd());
  };

  #callOnEnd(): unknown {
    const { onEnd } = this.#settings;
    return atExit.delete(this.#atExit) ? onEnd?.(this.#stoppedAt !== undefined) : undefined;
  }

  #halt(): void {
    this.#halted.reached = true;
    this.#sleepers.wakeAll();
    this.#halted.reach(this.#scope);
  }

  #graceLeft(): number {
    return (this.#stoppedAt ?? Infinity) + (this.#settings.graceMs ?? Infinity) - nowMs();
  }

  #cancelIfDue(): void {
    if (!this.#cancelled.reached && this.#graceLeft() <= 0) this.#cancelled.reach(this.#scope);
  }

  async #awaitCancellation(): Promise<void> {
    do await this.#grace.sleep(Math.max(this.#graceLeft(), 0));
    while (this.#isOpen && !this.cancelled);
  }

  #caused(error: unknown): boolean {
    return this.#halted.caused(error) || this.#cancelled.caused(error);
  }

  #stoppable(): Stoppable {
    return {
      loop: this,
      onHalt: (callback) => this.#sleepers.add(callback),
      isOwnAbort: (error) => this.#caused(error),
    };
  }
}

for (const name of ['loop', 'move', 'cont', 'keep', 'keepGoing', 'uninterrupted']) {
  const run = Object.getOwnPropertyDescriptor(AtomicLoop.prototype, 'run') as PropertyDescriptor;
  Object.defineProperty(AtomicLoop.prototype, name, run);
}
