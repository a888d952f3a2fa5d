// The one blocking wait.
import { native } from './binding';
import { nowMs } from './clock';
import { throwIfFailed } from './errors';
import { stamp } from './poll';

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
