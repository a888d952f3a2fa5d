import {
  clearTimeout as clear,
  setImmediate as soon,
  setInterval as every,
  setTimeout as after,
} from 'node:timers';

import { load, process } from './runtime';

/** Node's timers as they were at loading, so that a test's fake timers do not stop the package. */
export const [clearTimeout, setImmediate, setInterval, setTimeout] = [clear, soon, every, after];

/** Resolves after a turn of the event loop. Fake timers leave `scheduler.yield` alone. */
export function nextTurn(): Promise<void> {
  return load.timerPromises().scheduler.yield();
}

/** Milliseconds on the monotonic clock. */
export function nowMs(): number {
  return process.uptime() * 1000;
}

/** `setTimeout` fires at once for anything longer. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

const ownTimers = { setTimeout, clearTimeout };

/** `setTimeout` for a time of any length. Returns the way to call it off. */
export function startTimer(
  ms: number,
  onTime: () => unknown,
  { keepsAlive = true, timers = ownTimers } = {},
): () => void {
  let timer: NodeJS.Timeout;
  const wait = (left: number) => {
    const next = left > LONGEST_TIMER_MS ? wait.bind(undefined, left - LONGEST_TIMER_MS) : onTime;
    timer = timers.setTimeout(next, Math.min(left, LONGEST_TIMER_MS));
    if (!keepsAlive) timer.unref();
  };
  wait(Math.max(0, Math.ceil(ms)));
  return () => {
    timers.clearTimeout(timer);
  };
}

const TURN_EVERY_MS = 10;

// Reading the clock is a sixth of a quick item's cost. So while this many items take less than that
// time, it is read once for them all.
const [QUICK_ITEMS, QUICK_MS] = [8, 0.02];

let clock: { now(): number } | undefined;

/** An async loop over ready promises never lets the event loop turn. A pacer says when it should. */
export class Pacer {
  // `performance` takes half the time of `nowMs`, but has to be loaded.
  readonly #clock = (clock ??= load.perfHooks().performance);
  #readAt = this.#clock.now();
  #turnAt = this.#readAt + TURN_EVERY_MS;
  #untilRead = 1;

  /** Ask once for each item. */
  get due(): boolean {
    if (--this.#untilRead > 0) return false;
    const now = this.#clock.now();
    this.#untilRead = now - this.#readAt < QUICK_MS ? QUICK_ITEMS : 1;
    this.#readAt = now;
    return now >= this.#turnAt;
  }

  async turn(): Promise<void> {
    await nextTurn();
    this.#turnAt = this.#clock.now() + TURN_EVERY_MS;
  }
}
