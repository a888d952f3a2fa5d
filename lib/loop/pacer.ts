import { nextTurn, nowMs } from '../core/clock';

const TURN_EVERY_MS = 10;

/** An async loop over ready promises never lets the event loop turn. This does, now and then. */
export class Pacer {
  #turnAt = nowMs() + TURN_EVERY_MS;

  get due(): boolean {
    return nowMs() >= this.#turnAt;
  }

  async turn(): Promise<void> {
    await nextTurn();
    this.#turnAt = nowMs() + TURN_EVERY_MS;
  }
}
