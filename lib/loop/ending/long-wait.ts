// What `main`'s default exit waits for once its second is up: listeners that have heard the signal,
// and output that is still draining.
import { native } from '../../core/binding';
import { clearTimeout, nowMs, setImmediate, setInterval } from '../../core/clock';
import { haveListenersHeard } from '../../core/coexist/listeners';
import { isThreadPoolDraining, watchDraining } from './draining';
import type { LoopSettings } from '../options';

const LONGEST_WAIT_MS = 30_000;
const LOOK_EVERY_MS = 100;

const AWAITED = {
  listeners: "the program's signal listeners to shut it down",
  output: 'output that is still being written',
};

export class LongWait {
  readonly #settings: LoopSettings;
  readonly #openedAt: number;
  /** When the wait ends. With `deadlineMs` it is never, since the deadline kills the process instead. */
  readonly #endsAt: number;
  #isDraining: (() => boolean) | undefined;
  #hasSaidSo = false;

  /** It is made as the loop closes. `openedAt` is when the loop opened. */
  constructor(settings: LoopSettings, openedAt: number) {
    this.#settings = settings;
    this.#openedAt = openedAt;
    this.#endsAt = settings.deadlineMs === undefined ? nowMs() + LONGEST_WAIT_MS : Infinity;
    isThreadPoolDraining(); // so that a read that is blocked already is known as such in a second
  }

  /** What the exit has to wait for now, if anything. */
  awaited(): keyof typeof AWAITED | undefined {
    if (nowMs() >= this.#endsAt) return undefined;
    if (haveListenersHeard(this.#settings.signals, this.#openedAt)) return 'listeners';
    return (this.#isDraining ??= watchDraining())() ? 'output' : undefined;
  }

  /** Calls `next` when nothing is awaited any more. The wait itself keeps nothing alive. */
  wait(next: () => void): void {
    native.putOffExit();
    // The timer turns an event loop that has nothing else to do.
    const timer = setInterval(() => {
      this.#saySo();
    }, LOOK_EVERY_MS).unref();
    // It takes two turns in a row with nothing awaited, since a stream may put off a write by one.
    const checkTurn = (wasClear: boolean) => {
      const isClear = this.awaited() === undefined;
      if (!isClear) setImmediate(checkTurn, false).unref();
      else if (!wasClear) setImmediate(checkTurn, true);
      if (!isClear || !wasClear) return;
      clearTimeout(timer);
      next();
    };
    checkTurn(false);
  }

  #saySo(): void {
    const awaited = this.#settings.report && !this.#hasSaidSo ? this.awaited() : undefined;
    if (awaited === undefined) return;
    this.#hasSaidSo = true;
    const { deadlineMs = Infinity } = this.#settings;
    let limit = `for up to ${Math.round((this.#endsAt - nowMs()) / 1000)} s more`;
    if (this.#endsAt === Infinity) {
      limit = deadlineMs === Infinity ? 'with no limit' : `until ${deadlineMs} ms after the signal`;
    }
    native.writeNotice(`sigaction: waiting for ${AWAITED[awaited]}, ${limit}.\n`);
  }
}
