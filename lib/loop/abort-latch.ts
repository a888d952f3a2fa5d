import { setMaxListeners } from 'node:events';

import { partsOf } from '../base/errors';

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

/** The error and its causes. fetch rejects with an abort's reason, and most others wrap it. */
function causesOf(error: unknown): { cause?: unknown; code?: unknown }[] {
  const causes = [];
  while (causes.length < 8 && typeof error === 'object' && error !== null) {
    causes.push(error);
    error = (error as { cause?: unknown }).cause;
  }
  return causes;
}

/** For each abort's reason, the `Stop` of its loop. */
const owners = new WeakMap<object, object>();

/** The `Stop` of the loop from whose abort this error comes, if any. */
export function ownerOfAbort(error: unknown): object | undefined {
  return causesOf(error)
    .map((cause) => owners.get(cause))
    .find(Boolean);
}

/** Whether this error comes from an abort of any loop, such as one around the loop that asks. */
export function isAbortOfAnyLoop(error: unknown): boolean {
  return partsOf(error).every(ownerOfAbort);
}

/** Whether this error is a loop's abort and says nothing more, so that it need not be shown. */
export function isPlainAbort(error: unknown): boolean {
  return isAbortOfAnyLoop(error) && (error as Error).name === 'AbortError';
}

/** A point in a loop's stop that is reached once, with an `AbortSignal` for those who ask. */
export class AbortLatch {
  reached = false;
  #controller: AbortController | undefined;

  constructor(readonly owner: object) {}

  get signal(): AbortSignal {
    this.#controller ??= newController();
    if (this.reached) this.#abort();
    return this.#controller.signal;
  }

  get isWatched(): boolean {
    return this.#controller !== undefined;
  }

  /** Abort listeners run in the context that `scope` gives. */
  reach(scope: { inContext(callback: () => void): void }): void {
    this.reached = true;
    if (this.#controller === undefined) return;
    scope.inContext(() => {
      this.#abort();
    });
  }

  /** Whether this error comes from its signal's abort. */
  caused(error: unknown): boolean {
    if (!this.reached || this.#controller === undefined) return false;
    const reason: unknown = this.#controller.signal.reason;
    // The abort of a stream's `map` names no signal.
    return causesOf(error).some(
      (each) => each === reason || (each.code === 'ABORT_ERR' && each.cause === undefined),
    );
  }

  #abort(): void {
    this.#controller?.abort();
    owners.set(Object(this.#controller?.signal.reason) as object, this.owner);
  }
}
