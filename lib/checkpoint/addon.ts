// `Checkpoint` with the addon: locks, saves that no signal cuts, and `due` as a poll of the core.
import { throwIfFailed } from '../base/errors';
import { native } from '../core/binding';
import { shared } from '../core/coexist/copies';
import { atExit } from '../core/event-loop';
import type { Signals } from '../core/names';
import { isQuiet, NEVER_SEEN, slowPath } from '../core/poll';
import { criticalSave } from '../posix/critical';
import { SignalStream } from '../watch/signal-stream';
import { setHost, type Tenure } from './host';
import { lock } from './lock';
import { Unclosed } from './unclosed';

export { Checkpoint } from './checkpoint';

const ids = shared('checkpoints', () => ({ last: 0 }));

class CoreTenure implements Tenure {
  readonly #id = ++ids.last;
  readonly #everyMs: number;
  readonly #requests: SignalStream;
  /** The poll word when no save was last found to be due. */
  #seen = NEVER_SEEN;
  readonly #ask: () => unknown = slowPath((now) => now !== this.#seen && this.#askCore(now));
  #wasDue = false;

  constructor(everyMs: number, signals: Signals) {
    this.#everyMs = everyMs;
    this.#requests = new SignalStream(signals);
  }

  get isDue(): boolean {
    return !isQuiet(this.#seen) && this.#ask() === true;
  }

  lock(path: string): void {
    lock(this.#id, path);
  }

  startTimer(): void {
    this.#seen = NEVER_SEEN;
    if (this.#everyMs === Infinity || this.#requests.closed) return;
    throwIfFailed(native.startDueTimer(this.#id, this.#everyMs), 'pthread_create');
  }

  saving(write: () => void): void {
    criticalSave(() => {
      this.#wasDue = false;
      this.#requests.pending(); // this save answers the signals that have come by now
      try {
        write();
      } finally {
        this.startTimer();
      }
    });
  }

  release(): void {
    this.#requests.close();
    native.closeCheckpoint(this.#id);
  }

  #askCore(now: number): boolean {
    if (this.#requests.closed) return false;
    this.#wasDue ||=
      this.#requests.pending().length > 0 ||
      (this.#everyMs !== Infinity && !native.isDueTimerRunning(this.#id));
    this.#seen = this.#wasDue ? NEVER_SEEN : now;
    return this.#wasDue;
  }
}

setHost({
  unclosed: shared('outputs', () => new Unclosed(atExit)),
  begin: (everyMs, signals) => new CoreTenure(everyMs, signals),
  lockOutput: (descriptor) => native.lockOutput(descriptor),
  copyAcl: (from, descriptor) => native.copyAcl(from, descriptor),
});
