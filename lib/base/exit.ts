// Carries a verdict out, and runs the package's clean-ups when a thread exits.
import { process } from './runtime';
import { verdict, type Facts } from './verdict';

/** Sets the status that these facts call for, and returns the lines to print. */
export function judge(facts: Omit<Facts, 'status'>): string[] {
  const before = Number(process.exitCode ?? 0);
  const { lines, status } = verdict({ ...facts, status: before });
  if (status !== before) process.exitCode = status;
  return lines;
}

/** Runs each callback once, the latest first. A callback may add or remove others. */
export function runAtExit(callbacks: Set<() => unknown>): void {
  while (callbacks.size > 0) {
    for (const callback of [...callbacks].reverse()) {
      try {
        if (callbacks.delete(callback)) callback();
      } catch (error) {
        judge({ cause: 'exit', hasThrown: true });
        console.error(error); // too late for an uncaughtException, and the others must still run
      }
    }
  }
}
