// The stages of a loop's stop as JavaScript sees them: halted, when `run` is false, and cancelled.
import { dispatchSignals, isDispatching, noticeChangedLoops } from '../core/dispatch';
import { Grace } from '../core/enums';
import { keepAlive } from '../core/keep-alive';
import { NEVER_SEEN, slowPath } from '../core/poll';
import { load } from '../core/runtime';
import type { LoopSettings } from './options';
import type { Protection } from './protection';
import { Sleepers } from './sleep';

/** A point in a loop's stop that is reached once, with an `AbortSignal` for those who ask. */
class Stage {
  reached = false;
  #controller: AbortController | undefined;

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.reached) this.#controller.abort();
    return this.#controller.signal;
  }

  get isWatched(): boolean {
    return this.#controller !== undefined;
  }

  /** Abort listeners run in the context that `scope` gives. */
  reach(scope: { inContext(callback: () => void): void }): void {
    this.reached = true;
    if (this.#controller !== undefined) scope.inContext(() => this.#controller?.abort());
  }

  /** Whether this error comes from its signal's abort. */
  caused(error: unknown): boolean {
    if (!this.reached || this.#controller === undefined) return false;
    // fetch rejects with the reason itself, and Node's own functions and libraries wrap it.
    for (let depth = 0; depth < 8 && typeof error === 'object' && error !== null; depth++) {
      if (error === this.#controller.signal.reason) return true;
      const { cause, code } = error as { cause?: unknown; code?: unknown };
      if (code === 'ABORT_ERR' && cause === undefined) return true; // a stream's `map` names no signal
      error = cause;
    }
    return false;
  }
}

export class Stages {
  /** The poll word when the loop was last found running. */
  seenRunning = NEVER_SEEN;
  /** The poll word when the step was last found not to be cancelled. */
  seenUncancelled = NEVER_SEEN;
  /** The slow paths of the two polls. */
  readonly runs: () => unknown = slowPath(
    (now) => now === this.seenRunning || this.#askIfRunning(now),
  );
  readonly isCancelled: () => unknown = slowPath(
    (now) => now !== this.seenUncancelled && this.#askIfCancelled(now),
  );
  readonly halted = new Stage();
  readonly cancelled = new Stage();
  /** The sleeps and pulls that end when the loop halts. */
  readonly sleepers = new Sleepers();
  readonly #protection: Protection;
  /** The loop has a `stopOn`, which may be another loop's signal. */
  readonly #follows: boolean;
  #keepsAlive = false;
  #closed = false;

  constructor(protection: Protection, { stopOn, graceMs }: LoopSettings) {
    this.#protection = protection;
    this.#follows = stopOn !== undefined;
    // A cancellation may come just as a vm timeout does, and a module that is cut stays half loaded.
    if (graceMs !== undefined) load.abortController();
  }

  get closed(): boolean {
    return this.#closed;
  }

  get cancelSignal(): AbortSignal {
    // A signal that is made after the cancellation has no listeners, and so needs no async scope.
    this.#cancelIfDue({ isWatched: true });
    return this.cancelled.signal;
  }

  /** Reaches the stages that the core has reached. */
  advance(): void {
    if (!this.halted.reached && this.#protection.first() !== undefined) this.#halt();
    this.#cancelIfDue();
  }

  stop(): void {
    this.#halt();
    this.#cancelIfDue();
  }

  /** Halts for good. The step is over, so it is cancelled now or never. */
  close(): void {
    this.#closed = true;
    this.#keepAlive(false);
    if (this.#protection.grace() === Grace.Over) this.#cancel();
    this.#halt();
  }

  /** Whether this error comes from the abort of one of its two signals. */
  caused(error: unknown): boolean {
    return this.halted.caused(error) || this.cancelled.caused(error);
  }

  #askIfRunning(now: number): boolean {
    this.#protection.noteLook();
    if (this.#follows) noticeChangedLoops();
    if (!this.halted.reached && this.#protection.first() === undefined) {
      this.seenRunning = now;
      return true;
    }
    // A callback that reads `run` should not have the next callback run inside it.
    if (!this.#closed && !isDispatching()) dispatchSignals();
    this.#halt();
    return false;
  }

  #askIfCancelled(now: number): boolean {
    this.#protection.noteLook();
    if (this.#follows) noticeChangedLoops();
    this.#cancelIfDue();
    if (!this.cancelled.reached) this.seenUncancelled = now;
    return this.cancelled.reached;
  }

  #cancelIfDue({ isWatched }: { isWatched: boolean } = this.cancelled): void {
    if (this.#closed || this.cancelled.reached) return;
    const grace = this.#protection.grace();
    // A step may be waiting for nothing but its cancellation, which is as sure to come as a timer.
    this.#keepAlive(grace === Grace.Running && isWatched);
    if (grace === Grace.Over) this.#cancel();
  }

  #halt(): void {
    if (this.halted.reached) return;
    this.halted.reached = true;
    this.seenRunning = NEVER_SEEN;
    this.#protection.flushNotice();
    this.sleepers.wakeAll();
    this.halted.reach(this.#protection);
  }

  #cancel(): void {
    this.seenUncancelled = NEVER_SEEN;
    this.#halt();
    this.#protection.noteCancel();
    this.cancelled.reach(this.#protection);
  }

  #keepAlive(keepsAlive: boolean): void {
    if (keepsAlive !== this.#keepsAlive) keepAlive(keepsAlive ? 1 : -1);
    this.#keepsAlive = keepsAlive;
  }
}

// `stopOn`. Loops that share a signal share one listener, since Node warns of an eleventh.
const followers = new WeakMap<AbortSignal, { stops: Set<() => void>; onAbort: () => void }>();

/** Calls `stop` when the signal aborts. Returns the way to undo that. */
export function follow(signal: AbortSignal, stop: () => void): () => void {
  let entry = followers.get(signal);
  if (entry === undefined) {
    const stops = new Set<() => void>();
    const onAbort = () => {
      for (const each of stops) each();
    };
    entry = { stops, onAbort };
    followers.set(signal, entry);
    signal.addEventListener('abort', onAbort);
  }
  const { stops, onAbort } = entry;
  stops.add(stop);
  return () => {
    if (!stops.delete(stop) || stops.size > 0) return;
    followers.delete(signal);
    signal.removeEventListener('abort', onAbort);
  };
}
