import { checkDuration, checkFunction } from '../base/validate';
import { warnIfGenerator } from '../base/warn';
import { native } from '../core/binding';
import type { Handler, SignalEvent } from '../core/events';
import { isQuiet, waitFor } from '../core/poll';
import { withRepair } from '../core/repair';
import { ignoring, withCleanUp } from './clean-up';
import { each, type EachOptions } from './items/each';
import { over, type OverOptions } from './items/over';
import type { Stoppable } from './items/pulls';
import type { Items } from './items/sources';
import { Lifecycle } from './lifecycle';
import { toMainSettings } from './options/main';
import { fromArguments, orNone } from './options/options';
import type { AtomicLoopOptions, LoopSettings, OnEnd } from './options/options';
import { toSettings } from './options/settings';
import type { StopPolls } from './stop-polls';
import { ABANDONED, canAbandon, enterCall } from './stuck/cancellable';
import { interactive } from './terminal/interactive';
import { isPromptCancellation } from './terminal/prompts';

/** One call of `with`. The loop's constructor sets `lifecycle` before it opens anything, for the repair. */
class Scope {
  lifecycle: Lifecycle | undefined;
  bodyRan = false;

  constructor(readonly settings: LoopSettings) {}
}

/**
 * A loop whose current step always finishes. While it is open, SIGINT and SIGTERM do not end the
 * process: they turn `run` false, at once and with no turn of the event loop.
 *
 * @example
 * AtomicLoop.with((loop) => {
 *   while (loop.run) step();
 * });
 */
export class AtomicLoop implements Disposable, AsyncDisposable {
  readonly #lifecycle: Lifecycle;
  readonly #polls: StopPolls;

  /** Opens a loop, runs `body`, and always closes it: for an async body, once that has settled. */
  static with<T>(body: (loop: AtomicLoop) => T, options: AtomicLoopOptions = {}): T {
    checkFunction('body', body);
    const settings = toSettings(orNone(options));
    warnIfGenerator('AtomicLoop.with', body);
    return AtomicLoop.#inScope(body, settings);
  }

  /**
   * The one call for a whole program: `with`, with the defaults that a job wants. On HUP, INT or
   * TERM the step finishes, with its children, and the process then dies by that signal. A second
   * Ctrl-C kills at once. If the body ends with this loop's own abort, the result is `undefined`.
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
    checkFunction('body', body);
    const settings = toMainSettings(orNone(options));
    warnIfGenerator('AtomicLoop.main', body);
    const { onEnd } = settings;
    settings.onEnd &&= (flag) => ignoring(isPromptCancellation, () => onEnd?.(flag));
    const untilStopped = (loop: AtomicLoop) => {
      const isStop = (error: unknown) => loop.#polls.caused(error) || isPromptCancellation(error);
      return ignoring(isStop, () => body(loop));
    };
    return AtomicLoop.#inScope(untilStopped, settings) as never;
  }

  static #inScope<T>(body: (loop: AtomicLoop) => T, settings: LoopSettings): T {
    const scope = new Scope(settings);
    const repair = () => {
      scope.lifecycle?.repair(scope.bodyRan);
    };
    return withRepair(repair, (done) => {
      let returned = false;
      try {
        const loop = new AtomicLoop(null, scope as never);
        scope.bodyRan = true;
        const { closeAfterBody, closeAfterAsyncBody } = loop.#lifecycle;
        const result = withCleanUp(() => body(loop), closeAfterBody, closeAfterAsyncBody);
        returned = true;
        return result;
      } finally {
        if (returned || scope.lifecycle?.needsNoRepair !== false) done();
      }
    });
  }

  /** Opens a loop, until `close()` or the end of its `using` scope. */
  constructor(options?: AtomicLoopOptions);
  constructor(onSignal?: Handler | null, onEnd?: OnEnd);
  constructor(first?: AtomicLoopOptions | Handler | null, second?: OnEnd | Scope) {
    const settings =
      second instanceof Scope ? second.settings : toSettings(fromArguments(first, second));
    this.#lifecycle = new Lifecycle(this, settings);
    this.#polls = this.#lifecycle.polls;
    if (second instanceof Scope) second.lifecycle = this.#lifecycle;
    this.#lifecycle.open();
  }

  /** True until the loop is interrupted, stopped or closed. Until then, it is a memory read. */
  get run(): boolean {
    // The comparison tells the JIT that this is a boolean.
    return isQuiet(this.#polls.seenRunning) || this.#polls.runs() === true;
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
    this.#polls.notePoll();
    return this.#polls.first();
  }

  /** Aborts once `run` is found false, or on the event loop. Give it to waits, not to the step. */
  get abortSignal(): AbortSignal {
    if (!isQuiet(this.#polls.seenRunning)) this.#polls.runs();
    return this.#polls.halted.signal;
  }

  /** True once the step is cancelled, by `graceMs` or by a repeat. Until then, a memory read. */
  get cancelled(): boolean {
    return !isQuiet(this.#polls.seenUncancelled) && this.#polls.isCancelled() === true;
  }

  /** Aborts when the step is cancelled, and not on closing. Give it to the step's own work. */
  get cancelSignal(): AbortSignal {
    this.#polls.notePoll();
    return this.#polls.cancelSignal;
  }

  /** Asks the loop to end, with no signal. `onEnd` gets true. */
  stop(): void {
    this.#lifecycle.stop();
  }

  /**
   * Iterates while `run` is true. It asks before each pull, so no item is taken and dropped. A stop
   * ends a pull that waits on a stream, readline or events; for other sources, give `onLate`. The
   * result is one iterator, so lanes that share it get each item once.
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
    checkFunction('fn', fn);
    warnIfGenerator('loop.interactive', fn);
    return interactive(fn);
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
    checkFunction('fn', fn);
    if (this.#polls.isCancelled() === true) throw this.cancelSignal.reason;
    if (!canAbandon()) return fn();
    const leave = enterCall();
    try {
      // The core knows where `fn` begins on the stack by this method's name.
      const result = native.callCancellably(this.#lifecycle.id, fn, ABANDONED);
      if (result !== ABANDONED) return result;
    } finally {
      leave();
    }
    throw this.cancelSignal.reason;
  }

  /** Sleeps, but no longer than `run` is true. Resolves to `run`. */
  sleep(ms: number): Promise<boolean> {
    checkDuration('ms', ms);
    return this.run ? this.#polls.sleepers.sleep(ms).then(() => this.run) : Promise.resolve(false);
  }

  /** `sleep` that blocks this thread. Returns `run`. */
  sleepSync(ms: number): boolean {
    waitFor(checkDuration('ms', ms), () => (this.run ? undefined : true));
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
    await this.#lifecycle.closeAfterAsyncBody();
  }

  #stoppable(): Stoppable {
    return {
      loop: this,
      onHalt: (callback) => this.#polls.sleepers.add(callback),
      isOwnAbort: (error) => this.#polls.caused(error),
      withhold: (error) =>
        isPromptCancellation(error) ? undefined : this.#lifecycle.withhold(error),
    };
  }
}
