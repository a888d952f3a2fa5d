// The fast poll. The core changes one word whenever a poll might answer differently, so a poller
// remembers the word that it last asked at, and asks again only when that has changed.
import { nowMs } from '../base/clock';
import { throwIfFailed } from '../base/errors';
import { native } from './binding';

const word = new Int32Array(native.word);

/** No stamp equals this: the word is always even. */
export const NEVER_SEEN = 1;

const PLAIN_READS = 255;
const plainReads = { left: 0 };

/** The word now. Read it before asking the core, so that a change in between is not lost. */
export function stamp(): number {
  return Atomics.load(word, 0);
}

/** The word by a plain read, for a caller to whom a stale value does no harm. */
export function peek(): number {
  return word[0] as number;
}

/**
 * True if the word is still `seen`; on false, take a `slowPath`. A JIT may move a plain read out of
 * a loop, and Bun's does, so every 256th call is false whatever it would have read.
 */
// A `const`, so that V8 need not check that it is still the same function; and one test for both
// conditions, which leaves a single branch in the user's loop.
export const isQuiet = (seen: number): boolean =>
  ((--plainReads.left >> 31) | ((word[0] as number) ^ seen)) === 0;

/** Makes the function to call when `isQuiet` is false. `look` gets the word, read atomically. */
export function slowPath<T>(look: (now: number) => T): () => T {
  const read = () => {
    plainReads.left = PLAIN_READS;
    return look(stamp());
  };
  // V8 does not inline through a Proxy. Inlined, the branches of `look` that have never run would
  // stop it from peeling the user's loop, and each poll would take twice as long.
  return new Proxy(read, {});
}

// `worker.terminate()` takes effect only while JavaScript runs.
const LONGEST_SLEEP_MS = 50;

/**
 * Blocks this thread until `attempt` returns something, or the time is up. No signal is missed:
 * the core does not sleep if the word has changed since before the attempt.
 */
export function waitFor<T>(timeoutMs: number, attempt: () => T | undefined): T | undefined {
  const endsAt = nowMs() + timeoutMs;
  for (;;) {
    const seen = stamp();
    const result = attempt();
    const left = endsAt - nowMs();
    if (result !== undefined || left <= 0) return result;
    throwIfFailed(native.waitForChange(seen, Math.ceil(Math.min(left, LONGEST_SLEEP_MS))), 'poll');
  }
}
