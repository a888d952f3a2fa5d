// The commits of `checkpoint.each`. A commit is an item's mark with what its `onDone` or `onError` does,
// and a save holds all of one or none of it.
import { wrongState, type Failure } from '../base/errors';
import { isThenable } from '../base/validate';
import { lineOf, type Key } from './marks';
import type { Output } from './output';

export class Commits {
  /** The first mistake or failed save. It fails the job, even if the program has caught it. */
  failure: Failure | undefined;
  /** A commit has failed half-way. Nothing rolls the state or an output back, so no save may follow. */
  torn: Failure | undefined;
  /** The key of the commit under way, until its mark is written. */
  unmarked: Key | undefined;
  /** PATH.done, once steps may start. */
  done: Output | undefined;
  isRunning = true;
  /** Nobody knows which step has made it, so none that is under way counts as done. */
  #mistake: Error | undefined;
  #isCommitting = false;

  /** `check` throws if what has been done so far must not be saved. */
  constructor(readonly check: () => void) {}

  mistake(message: string): Error {
    const error = (this.#mistake ??= wrongState(message));
    this.failure ??= { error };
    return error;
  }

  beforeWrite(): void {
    if (this.#isCommitting) this.#mark();
    else if (this.isRunning) {
      throw this.mistake(
        'An output was written outside onDone and onError while checkpoint.each ran, so a resumed job would write that again. Return the result from the step, and write it in onDone.',
      );
    }
  }

  beforeSave(): void {
    if (this.torn !== undefined) {
      const message =
        'The checkpoint keeps its last save, since onDone or onError has failed half-way. Run the job again to resume from that save.';
      throw Object.assign(wrongState(message), { cause: this.torn.error });
    }
    if (!this.#isCommitting) return;
    this.check();
    this.#mark();
  }

  /** The mark of an `onError` waits for its first write or save, since it may throw to fail the job. */
  commit<V, T>(
    name: 'onDone' | 'onError',
    callback: ((value: V, item: T) => unknown) | undefined,
    value: V,
    item: T,
    key: Key,
  ): void {
    if (this.#mistake !== undefined || this.torn !== undefined) return;
    this.#isCommitting = true;
    this.unmarked = key;
    try {
      this.check();
      if (name === 'onDone') this.#mark();
      const result = callback?.(value, item);
      this.#mark();
      if (isThenable(result)) {
        result.then(undefined, () => undefined); // the rest of it may fail on a write
        throw this.mistake(
          `${name} has returned a promise, so a save could hold half of its work. Await in the step, and keep ${name} synchronous.`,
        );
      }
      this.check();
    } catch (error) {
      if ((this.unmarked as Key | undefined) === undefined) this.torn = { error };
      // The job fails once, though an output that a save has failed on refuses each later write.
      const known: unknown[] = [error, (Object(error) as Error).cause];
      if (this.failure === undefined || !known.includes(this.failure.error)) throw error;
    } finally {
      this.#isCommitting = false;
      this.unmarked = undefined;
    }
  }

  #mark(): void {
    const key = this.unmarked;
    this.unmarked = undefined;
    if (key !== undefined) this.done?.write(lineOf(key));
  }
}
