// `Checkpoint.due`: a poll of the core's timer, and of the signals that ask for a save.
import { throwIfFailed } from '../base/errors';
import { native } from '../core/binding';
import { NEVER_SEEN, slowPath } from '../core/poll';
import type { SignalStream } from '../watch/signal-stream';

export class Due {
  /** The poll word when no save was last found to be due. */
  seen = NEVER_SEEN;
  /** The poll's slow path. */
  readonly ask: () => unknown = slowPath((now) => now !== this.seen && this.#askCore(now));
  readonly #id: number;
  readonly #everyMs: number;
  readonly #requests: SignalStream;
  #isDue = false;

  constructor(id: number, everyMs: number, requests: SignalStream) {
    this.#id = id;
    this.#everyMs = everyMs;
    this.#requests = requests;
  }

  /** A save begins, which answers the signals that have come by now. */
  clear(): void {
    this.#isDue = false;
    this.#requests.pending();
  }

  startTimer(): void {
    this.seen = NEVER_SEEN;
    if (this.#everyMs === Infinity || this.#requests.closed) return;
    throwIfFailed(native.startDueTimer(this.#id, this.#everyMs), 'pthread_create');
  }

  close(): void {
    this.#requests.close();
  }

  #askCore(now: number): boolean {
    if (this.#requests.closed) return false;
    this.#isDue ||=
      this.#requests.pending().length > 0 ||
      (this.#everyMs !== Infinity && !native.isDueTimerRunning(this.#id));
    this.seen = this.#isDue ? NEVER_SEEN : now;
    return this.#isDue;
  }
}
