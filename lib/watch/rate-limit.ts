import { nowMs } from '../base/clock';
import { checkInteger, checkNumber, checkObject, INT32_MAX } from '../base/validate';

/** At most `burst` calls in an interval, which starts with the first of them. */
export interface RateLimit {
  intervalMs: number;
  burst: number;
}

export class RateLimiter {
  readonly #intervalMs: number;
  readonly #burst: number;
  #endsAt = -Infinity;
  #calls = 0;

  constructor(limit: RateLimit) {
    const { intervalMs, burst } = checkObject('rateLimit', limit, ['intervalMs', 'burst']);
    this.#intervalMs = checkNumber('rateLimit.intervalMs', intervalMs, 0, Number.MAX_SAFE_INTEGER);
    this.#burst = checkInteger('rateLimit.burst', burst, 1, INT32_MAX);
  }

  /** Milliseconds until the next call is allowed. */
  delay(): number {
    return this.#calls < this.#burst ? 0 : Math.max(0, this.#endsAt - nowMs());
  }

  countCall(): void {
    const now = nowMs();
    if (now >= this.#endsAt) {
      this.#endsAt = now + this.#intervalMs;
      this.#calls = 0;
    }
    this.#calls++;
  }
}
