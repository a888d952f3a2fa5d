// The commits of `checkpoint.each`. A commit is an item's mark with what its `onDone` or `onError` does,
// and a save holds all of one or none of it.
import { wrongState, type Failure } from '../base/errors';
import { isThenable } from '../base/validate';
import { lineOf, type Key } from './marks';
import type { Output } from './output';
import type { StateGuard } from './state-guard';

export const HAS_GROWN =
  'The list of checkpoint.each has grown, and a resumed job would lack the new items. Keep the list in the state, as in load({ urls }), pass state.urls, and delete the checkpoint if it has saved.';

const OTHER_STATE =
  'save was given another state than the one that load gave, which checkpoint.each saves. Change that object in place.';

export class Commits {
  /** The first mistake or failed save. It fails the job, even if the program has caught it. */
  failure: Failure | undefined;
  /** The state, an output and the marks are out of step. Nothing rolls the state or an output back, so no save may follow. */
  torn: Failure | undefined;
  /** The key of the commit under way, until its mark is written. */
  unmarked: Key | undefined;
  /** PATH.done, once steps may start. */
  done: Output | undefined;
  guard: StateGuard | undefined;
  isRunning = true;
  /** Nobody knows which step has made it, so none that is under way counts as done. */
  #mistake: Error | undefined;
  #isCommitting = false;

  mistake(message: string): Error {
    const error = (this.#mistake ??= wrongState(message));
    this.failure ??= { error };
    return error;
  }

  /** A mistake that also spoils what has been done since the last save. */
  tear(message: string): Error {
    const error = this.mistake(message);
    this.torn ??= { error };
    return error;
  }

  refuseWhileRunning(message: string): void {
    if (this.isRunning) throw this.mistake(message);
  }

  beforeWrite(): void {
    if (this.#isCommitting) this.#mark();
    else if (this.isRunning) {
      throw this.mistake(
        'An output was written outside onDone and onError while checkpoint.each ran, so a resumed job would write that again. Return the result from the step, and write it in onDone.',
      );
    }
  }

  beforeSave(state: unknown): void {
    if (this.torn !== undefined) {
      const message =
        'The checkpoint keeps its last save, since checkpoint.each has failed with work half recorded. Run the job again to resume from that save.';
      throw Object.assign(wrongState(message), { cause: this.torn.error });
    }
    if (!this.isRunning) return;
    this.#checkList(true);
    if (this.guard?.wouldUndo(state)) throw this.tear(OTHER_STATE);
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
    const isStateAsBefore = name === 'onError' ? this.guard?.watch() : undefined;
    try {
      this.#checkList(false);
      if (name === 'onDone') this.#mark();
      const result = callback?.(value, item);
      this.#mark();
      if (isThenable(result)) {
        result.then(undefined, () => undefined); // the rest of it may fail on a write
        throw this.mistake(
          `${name} has returned a promise, so a save could hold half of its work. Await in the step, and keep ${name} synchronous.`,
        );
      }
      this.#checkList(false);
    } catch (error) {
      const isMarked = (this.unmarked as Key | undefined) === undefined;
      if (isMarked || !isStateAsBefore?.()) this.torn = { error };
      // The job fails once, though an output that a save has failed on refuses each later write.
      const known: unknown[] = [error, (Object(error) as Error).cause];
      if (this.failure === undefined || !known.includes(this.failure.error)) throw error;
    } finally {
      this.#isCommitting = false;
      this.unmarked = undefined;
    }
  }

  #checkList(isSaving: boolean): void {
    if (this.guard?.hasListGrown(isSaving)) throw this.tear(HAS_GROWN);
  }

  #mark(): void {
    const key = this.unmarked;
    this.unmarked = undefined;
    if (key !== undefined) this.done?.write(lineOf(key));
  }
}
