import { load } from '../core/builtins';
import { nextTurn } from '../core/clock';

const TURN_EVERY_MS = 10;

let clock: { now(): number } | undefined;

/** An async loop over ready promises never lets the event loop turn. This does, now and then. */
export class Pacer {
  // The clock is read for each item. This one takes half the time of `nowMs`, but has to be loaded.
  readonly #clock = (clock ??= load.perfHooks().performance);
  #turnAt = this.#clock.now() + TURN_EVERY_MS;

  get due(): boolean {
    return this.#clock.now() >= this.#turnAt;
  }

  async turn(): Promise<void> {
    await nextTurn();
    this.#turnAt = this.#clock.now() + TURN_EVERY_MS;
  }
}
