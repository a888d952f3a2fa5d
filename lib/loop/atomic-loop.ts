import { noteLoopStopped } from '../core/coexist/broken-pipe';
import { dispatchSignals, isDispatching, noticeChangedLoops } from '../core/dispatch';
import { wrongType, wrongValue } from '../core/errors';
import { atExit } from '../core/event-loop';
import type { Handler, SignalEvent } from '../core/events';
import { isQuiet, NEVER_SEEN, slowPath } from '../core/poll';
import { checkDuration, checkFunction } from '../core/validate';
import { waitFor } from '../core/wait';
import { withCleanUp } from './clean-up';
import { toSettings, type AtomicLoopOptions, type OnEnd } from './options';
import { over } from './over';
import { Protection } from './protection';
import { Sleepers } from './sleep';

function toOptions(first: AtomicLoopOptions | Handler | null | undefined, onEnd?: OnEnd) {
  if (typeof first === 'function' || first === undefined) return { onSignal: first, onEnd };
  if (first === null) return { onEnd };
  if (onEnd === undefined) return first;
  throw wrongValue('onEnd', 'belongs in the options when you give options', onEnd);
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
  /** The poll word when `run` was last found true. */
  #seen = NEVER_SEEN;
  readonly #recheck: () => unknown = slowPath((now) => now === this.#seen || this.#look(now));
  readonly #protection: Protection;
  readonly #sleepers = new Sleepers();
  readonly #stopOn: AbortSignal | undefined;
  #controller: AbortController | undefined;
  #halted = false;
  #stopped = false;
  #closed = false;
  #ending: Promise<void> | undefined;

  readonly #stop = () => {
    this.stop();
  };
  readonly #close = () => this.close();
  readonly #closeAsync = async () => {
    try {
      await this.close();
    } finally {
      const turn = this.#protection.yieldToListeners();
      if (turn !== undefined) await turn;
    }
  };

  /** Opens a loop, runs `body`, and always closes it: for an async body, once that has settled. */
  static with<T>(body: (loop: AtomicLoop) => T, options: AtomicLoopOptions = {}): T {
    checkFunction('body', body);
    if (typeof options === 'function') throw wrongType('options', 'an object', options);
    const loop = new AtomicLoop(options);
    return withCleanUp(() => body(loop), loop.#close, loop.#closeAsync);
  }

  /** Opens a loop, until `close()` or the end of its `using` scope. */
  constructor(options?: AtomicLoopOptions);
  constructor(onSignal?: Handler | null, onEnd?: OnEnd);
  constructor(first?: AtomicLoopOptions | Handler | null, onEnd?: OnEnd) {
    const settings = toSettings(toOptions(first, onEnd));
    this.#protection = new Protection(settings, () => {
      this.#halt();
    });
    atExit.add(this.#close);
    this.#stopOn = settings.stopOn;
    this.#stopOn?.addEventListener('abort', this.#stop);
    if (this.#stopOn?.aborted) this.stop();
  }

  /** True until the loop is interrupted, stopped or closed. Until then, it is a memory read. */
  get run(): boolean {
    // The comparison tells the JIT that this is a boolean.
    return isQuiet(this.#seen) || this.#recheck() === true;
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

  /** The same as `run`. */
  get uninterrupted(): boolean {
    return this.run;
  }

  /** The first signal that reached the loop. */
  get interruptedBy(): SignalEvent | undefined {
    return this.#protection.first();
  }

  /** Aborts once `run` is found false, or on the event loop. Give it to waits, not to the step. */
  get abortSignal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (!this.run) this.#controller.abort();
    return this.#controller.signal;
  }

  /** Asks the loop to end, with no signal. `onEnd` gets true. */
  stop(): void {
    if (this.#closed) return;
    this.#stopped = true;
    noteLoopStopped();
    this.#halt();
  }

  /** Iterates while `run` is true. It asks before each pull, so no item is taken and dropped. */
  over<T>(items: Iterable<T>): IterableIterator<T> & AsyncIterable<Awaited<T>>;
  over<T>(items: AsyncIterable<T>): AsyncIterableIterator<T>;
  over<T>(items: Iterable<T> | AsyncIterable<T>): AsyncIterable<Awaited<T>>;
  over<T>(items: Iterable<T> | AsyncIterable<T>): Iterable<T> | AsyncIterable<T> {
    return over(this, items);
  }

  /** Sleeps, but no longer than `run` is true. Resolves to `run`. */
  sleep(ms: number): Promise<boolean> {
    checkDuration('ms', ms);
    return this.run ? this.#sleepers.sleep(ms).then(() => this.run) : Promise.resolve(false);
  }

  /** `sleep` that blocks this thread. Returns `run`. */
  sleepSync(ms: number): boolean {
    waitFor(checkDuration('ms', ms), () => (this.run ? undefined : true));
    return this.run;
  }

  /** Runs `onEnd` and stops catching. It is idempotent, and returns a promise if `onEnd` does. */
  close(): Promise<void> | undefined {
    if (this.#closed) return this.#ending;
    this.#closed = true;
    atExit.delete(this.#close);
    this.#stopOn?.removeEventListener('abort', this.#stop);
    this.#halt();
    this.#ending = this.#protection.end(this.#stopped);
    return this.#ending;
  }

  [Symbol.dispose](): void {
    void this.close();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#closeAsync();
  }

  #look(now: number): boolean {
    if (this.#stopOn !== undefined) noticeChangedLoops(); // it may be another loop's
    if (!this.#halted && this.#protection.first() === undefined) {
      this.#seen = now;
      return true;
    }
    // A callback that reads the flag should not have the next one run inside it.
    if (!this.#closed && !isDispatching()) dispatchSignals();
    this.#halt();
    return false;
  }

  #halt(): void {
    if (this.#halted) return;
    this.#halted = true;
    this.#seen = NEVER_SEEN;
    this.#protection.first(); // so that the notice is out before anything that follows
    this.#sleepers.wakeAll();
    this.#controller?.abort();
  }
}
