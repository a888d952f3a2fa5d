import { setMaxListeners } from 'node:events';

/** Every lane may listen to the signal, and Node would warn of the eleventh. */
function newController(): AbortController {
  const controller = new AbortController();
  try {
    setMaxListeners(Infinity, controller.signal);
  } catch {
    // The global is not Node's own, as under jsdom, and has no limit.
  }
  return controller;
}

/** A point in a loop's stop that is reached once, with an `AbortSignal` for those who ask. */
export class AbortLatch {
  reached = false;
  #controller: AbortController | undefined;

  get signal(): AbortSignal {
    this.#controller ??= newController();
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
