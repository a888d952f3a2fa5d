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

/** The error and its causes. fetch rejects with an abort's reason, and most others wrap it. */
function causesOf(error: unknown): { cause?: unknown; code?: unknown }[] {
  const causes = [];
  while (causes.length < 8 && typeof error === 'object' && error !== null) {
    causes.push(error);
    error = (error as { cause?: unknown }).cause;
  }
  return causes;
}

/** Each abort's reason, with the number of its latch. A loop that has opened later has a higher one. */
const reasons = new WeakMap<object, number>();
let latches = 0;

/** Whether this error comes from an abort of any loop, such as one around the loop that asks. */
export function isAbortOfAnyLoop(error: unknown): boolean {
  return causesOf(error).some((cause) => reasons.has(cause));
}

/** A point in a loop's stop that is reached once, with an `AbortSignal` for those who ask. */
export class AbortLatch {
  reached = false;
  readonly #number = ++latches;
  #controller: AbortController | undefined;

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

  /** Whether this error comes from the abort of a loop that has opened since, such as one in a step. */
  precedes(error: unknown): boolean {
    return causesOf(error).some((cause) => (reasons.get(cause) ?? 0) > this.#number);
  }

  #abort(): void {
    this.#controller?.abort();
    reasons.set(Object(this.#controller?.signal.reason) as object, this.#number);
  }
}
