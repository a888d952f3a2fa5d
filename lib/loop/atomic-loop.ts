import { checkDuration, checkWork } from '../base/validate';
import type { Handler, SignalEvent } from '../core/events';
import { host } from './host';
import { each, hasUnfinishedEach, type EachOptions } from './items/each';
import { over, type OverOptions } from './items/over';
import type { Stoppable } from './items/pulls';
import type { Items } from './items/sources';
import { Lifecycle } from './lifecycle';
import { fromArguments, orNone } from './options/options';
import type { AtomicLoopOptions, LoopSettings, OnEnd } from './options/options';
import type { Stop } from './stop';

/** For `WorkerProcessBase`, whose body has a clean-up of its own. */
export let lifecycleOf: (loop: AtomicLoop) => Lifecycle;

/**
 * A loop whose current step always finishes. While it is open, SIGINT and SIGTERM do not end the
 * process: they turn `run` false, at once and with no turn of the event loop. When the program has
 * come to its end, it dies by that signal.
 *
 * @example
 * AtomicLoop.with((loop) => {
 *   while (loop.run) step();
 * });
 */
export class AtomicLoop implements Disposable, AsyncDisposable {
  readonly #lifecycle: Lifecycle;
  readonly #stop: Stop;

  static {
    lifecycleOf = (loop) => loop.#lifecycle;
  }

  /** Opens a loop, runs `body`, and always closes it: for an async body, once that has settled. */
  static with<T>(body: (loop: AtomicLoop) => T, options: AtomicLoopOptions = {}): T {
    return AtomicLoop.#inScope(checkWork('body', body), host.toSettings(orNone(options)), false);
  }

  /**
   * The one call for a whole program: `with`, and it also ends the program. It takes HUP too, a second
   * Ctrl-C kills at once, and a forgotten timer delays the end by 30 s at most. If the body ends with
   * this loop's own abort, the result is `undefined`.
   *
   * @example
   * AtomicLoop.main((loop) => {
   *   for (const file of loop.over(files)) execFileSync('gzip', [file]);
   * });
   */
  static main<T>(
    body: (loop: AtomicLoop) => T,
    options: AtomicLoopOptions = {},
  ): T extends PromiseLike<infer V> ? Promise<V | undefined> : T | undefined {
    checkWork('body', body);
    return AtomicLoop.#inScope(body, host.toMainSettings(orNone(options)), true) as never;
  }

  static #inScope<T>(body: (loop: AtomicLoop) => T, settings: LoopSettings, isMain: boolean): T {
    let lifecycle: Lifecycle | undefined;
    return host.withRepair(
      () => lifecycle?.repair(),
      (done) => {
        let returned = false;
        try {
          lifecycle = new Lifecycle(settings, isMain);
          const loop = new AtomicLoop(null, lifecycle as never);
          const result = lifecycle.runBody(
            () => body(loop),
            () => hasUnfinishedEach(loop),
          );
          returned = true;
          return result;
        } finally {
          if (returned || lifecycle?.needsNoRepair !== false) done();
        }
      },
    );
  }

  /** Opens a loop, until `close()` or the end of its `using` scope. */
  constructor(options?: AtomicLoopOptions);
  constructor(onSignal?: Handler | null, onEnd?: OnEnd);
  constructor(first?: AtomicLoopOptions | Handler | null, second?: OnEnd | Lifecycle) {
    this.#lifecycle =
      second instanceof Lifecycle
        ? second
        : new Lifecycle(host.toSettings(fromArguments(first, second)), false);
    this.#stop = this.#lifecycle.catcher.stop;
    this.#lifecycle.open();
  }

  /** True until the loop is interrupted, stopped or closed. Until then, it is a memory read. */
  get run(): boolean {
    return this.#stop.run;
  }

  /** The same as `run`. */
  get loop(): boolean {
    return this.run;
  }

  /** The same as `run`. */
  get move(): boolean {
    return this.run;
  }

  /** The same as `run`. */
  get cont(): boolean {
    return this.run;
  }

  /** The same as `run`. */
  get keep(): boolean {
    return this.run;
  }

  /** The same as `run`. */
  get keepGoing(): boolean {
    return this.run;
  }

  /** The same as `run`, in Python's spelling. */
  get keep_going(): boolean {
    return this.run;
  }

  /** The same as `run`. */
  get uninterrupted(): boolean {
    return this.run;
  }

  /** The first signal that reached the loop. */
  get interruptedBy(): SignalEvent | undefined {
    return this.#stop.interruptedBy;
  }

  /** Aborts once `run` is found false, or on the event loop. Give it to waits, not to the step. */
  get abortSignal(): AbortSignal {
    return this.#stop.abortSignal;
  }

  /** True once the step is cancelled, by `graceMs` or by a repeat. Until then, a memory read. */
  get cancelled(): boolean {
    return this.#stop.cancelled;
  }

  /** Aborts when the step is cancelled, and not on closing. Give it to the step's own work. */
  get cancelSignal(): AbortSignal {
    return this.#stop.cancelSignal;
  }

  /** Asks the loop to end, with no signal. `onEnd` gets true. */
  stop(): void {
    this.#lifecycle.stop();
  }

  /**
   * Iterates while `run` is true. It asks before each pull, so no item is taken and dropped. A stop
   * ends a pull that waits on a stream, readline or events; for other sources, give `onLate`. The
   * result is one iterator, so lanes that share it get each item once. Inside a step of `each`, or
   * in the body of another `over`, a stop that leaves items throws the loop's abort.
   */
  over<T>(
    items: Iterable<T>,
    options?: OverOptions<Awaited<T>>,
  ): IterableIterator<T> & AsyncIterable<Awaited<T>>;
  over<T>(items: AsyncIterable<T>, options?: OverOptions<T>): AsyncIterableIterator<T>;
  over<T>(
    items: Iterable<T> | AsyncIterable<T>,
    options?: OverOptions<Awaited<T>>,
  ): AsyncIterable<Awaited<T>>;
  over<T>(
    items: Iterable<T> | AsyncIterable<T>,
    options: OverOptions<T> = {},
  ): Iterable<T> | AsyncIterable<T> {
    return over(this.#stoppable(), items, options);
  }

  /**
   * Runs `step` for each item, at most `concurrency` at once, while `run` is true. It settles only
   * when every step that it started has: to true if every item was done, to false after a stop.
   * As an inner iteration it then rejects with the loop's abort instead.
   *
   * @example
   * await loop.each(urls, (url) => download(url), { concurrency: 8 });
   */
  each<T>(
    items: Iterable<T> | AsyncIterable<T>,
    step: (item: Awaited<T>, index: number) => unknown,
    options: EachOptions<Awaited<T>> = {},
  ): Promise<boolean> {
    return each(this.#stoppable(), items as Items<Awaited<T>>, step, options);
  }

  /**
   * Runs `fn`, for a child or a prompt that talks to the user, and returns its result. Until it has
   * returned or settled, its children have the terminal, and Ctrl-C is theirs while they run.
   *
   * @example
   * loop.interactive(() => execFileSync('git', ['commit'], { stdio: 'inherit' }));
   */
  interactive<T>(fn: () => T): T {
    return host.interactive(checkWork('fn', fn));
  }

  /**
   * For pure computation that cannot poll: a solver, a parser, a regular expression, WebAssembly.
   * Abandoning code that calls an addon, a stream or a timer can abort the process or leave Node
   * broken, and a database's transaction stays open. Have such code read `loop.cancelled` instead.
   *
   * Returns the result of `fn`. When the step is cancelled, `fn` is abandoned where it is, and this
   * throws the reason of `cancelSignal`. No `catch` or `finally` in `fn` runs then.
   *
   * @example
   * best = loop.cancellable(() => solve(model));
   */
  cancellable<T>(fn: () => T): T {
    checkWork('fn', fn);
    if (this.cancelled) throw this.cancelSignal.reason;
    const calls = host.cancellableCalls();
    if (calls === undefined) return fn();
    const leave = calls.enter();
    try {
      // The core knows where `fn` begins on the stack by this method's name.
      const result = calls.call(this.#lifecycle.catcher.id, fn, calls.abandoned);
      if (result !== calls.abandoned) return result;
    } finally {
      leave();
    }
    throw this.cancelSignal.reason;
  }

  /** Sleeps, but no longer than `run` is true. Resolves to `run`. */
  sleep(ms: number): Promise<boolean> {
    checkDuration('ms', ms);
    return this.run ? this.#stop.sleepers.sleep(ms).then(() => this.run) : Promise.resolve(false);
  }

  /** `sleep` that blocks this thread. Returns `run`. */
  sleepSync(ms: number): boolean {
    this.#stop.sleepSync(checkDuration('ms', ms));
    return this.run;
  }

  /** Runs `onEnd` and stops catching. It is idempotent, and returns a promise if `onEnd` does. */
  close(): Promise<void> | undefined {
    return this.#lifecycle.close();
  }

  [Symbol.dispose](): void {
    void this.close();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#lifecycle.closeAsync();
  }

  #stoppable(): Stoppable {
    return {
      loop: this,
      onHalt: (callback) => this.#stop.sleepers.add(callback),
      isOwnAbort: (error) => this.#lifecycle.isStop(error),
      withhold: (error) => this.#lifecycle.withhold(error),
    };
  }
}
