// A loop's host with no addon. Only `stop()` and `stopOn` stop a loop. No listener is added for a signal,
// since a listener could not end `while (loop.run)`, and would keep Ctrl-C from doing so.
import { nowMs, startTimer } from '../base/clock';
import { PipeGuard } from '../base/closed-pipe';
import { Context } from '../base/runtime';
import type { Catcher, Host } from '../loop/host-types';
import { checkOptions, DEFAULTS, type AtomicLoopOptions } from '../loop/options/options';
import { Stop } from '../loop/stop';
import { atExit } from './exit';
import { toNoSignals } from './signals';

class NoSignals extends Stop implements Catcher {
  readonly id = 0;
  readonly stop = this;
  readonly isSignalled = false;
  readonly interruptedBy = undefined;
  readonly #context = new Context();
  readonly #graceMs: number;
  #isStopped = false;
  /** Infinite unless the step is in its grace. */
  #cancelAt = Infinity;
  #endTimer: (() => void) | undefined;

  constructor(graceMs = Infinity) {
    super();
    this.#graceMs = graceMs;
  }

  get run(): boolean {
    return !this.halted.reached;
  }

  get cancelled(): boolean {
    if (this.#cancelAt < Infinity && nowMs() >= this.#cancelAt) this.#cancel();
    return this.givenUp.reached;
  }

  get abortSignal(): AbortSignal {
    return this.halted.signal;
  }

  get cancelSignal(): AbortSignal {
    const { signal } = this.givenUp;
    this.#awaitCancellation();
    return signal;
  }

  request(): void {
    if (this.#isStopped) return;
    this.#isStopped = true;
    this.#cancelAt = nowMs() + this.#graceMs;
    this.#halt();
    this.#awaitCancellation();
  }

  sleepSync(ms: number): void {
    if (this.run) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
  }

  inContext<T>(callback: () => T): T {
    return this.#context.runInAsyncScope(callback);
  }

  /** The step is over, so it is cancelled now or never. */
  endStep(): boolean {
    if (!this.cancelled) this.#cancelAt = Infinity;
    this.#endTimer?.();
    this.#halt();
    return this.#isStopped;
  }

  #halt(): void {
    this.halted.reached = true;
    this.sleepers.wakeAll();
    this.halted.reach(this);
  }

  readonly #cancel = (): void => {
    this.#cancelAt = Infinity;
    this.givenUp.reach(this);
  };

  // The timer keeps the thread alive only for a step that may be waiting for `cancelSignal`.
  #awaitCancellation(): void {
    this.#endTimer?.();
    if (this.cancelled || this.#cancelAt === Infinity) return;
    const keepsAlive = this.givenUp.isWatched;
    this.#endTimer = startTimer(this.#cancelAt - nowMs(), this.#cancel, { keepsAlive });
  }
}

const toSettings = (options: AtomicLoopOptions) => checkOptions(options, DEFAULTS, toNoSignals);

export const host: Host = {
  atExit,
  pipeGuard: new PipeGuard(),
  shared: (_, create) => create(),
  withRepair: (_, work) => work(() => undefined),
  cancellableCalls: () => undefined,
  toSettings,
  toMainSettings: toSettings,
  newCatcher: ({ graceMs }) => new NoSignals(graceMs),
  interactive: (fn) => fn(),
  isPromptCancellation: () => false,
  keepFailures: () => undefined,
  takeBackFailures: () => true,
};
