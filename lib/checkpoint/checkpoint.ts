import { wrongState, wrongType } from '../base/errors';
import { checkWork } from '../base/validate';
import type { AtomicLoop } from '../loop/atomic-loop';
import { checkItems, type Items } from '../loop/items/sources';
import type { Commits } from './commits';
import { Each } from './each';
import { host, type Tenure } from './host';
import { checkEachOptions, checkOptions } from './options';
import type { CheckpointEachOptions, CheckpointOptions, OutputOptions } from './options';
import type { CheckpointOutput } from './output';
import { Store } from './store';

const ONLY_ONE =
  'A checkpoint has one each. Use a checkpoint for each phase, or one generator for nested lists.';
const LATE_LOAD = 'Call load before checkpoint.each, which saves the object that load gave.';
const EARLY_REMOVE = 'Call remove after checkpoint.each has settled, since that saves again.';

/**
 * A file that holds a job's state, and is whole whatever happens: SIGKILL, a full disk, a power cut.
 * For a list of items, use `each`. Any other job calls `save` when its state is consistent.
 *
 * @example
 * const checkpoint = new Checkpoint('job.checkpoint');
 * const state = checkpoint.load({ steps: 0 });
 * AtomicLoop.main((loop) => {
 *   while (loop.run) {
 *     step(state);
 *     if (checkpoint.due) checkpoint.save(state);
 *   }
 *   checkpoint.save(state);
 * });
 */
export class Checkpoint<State = unknown> implements Disposable {
  readonly #store: Store;
  readonly #tenure: Tenure;
  /** What the last `load` gave. */
  #loaded: { state: unknown } | undefined;
  #commits: Commits | undefined;

  /** The state in a file, or `undefined` if there is none. It takes no lock, and accepts any job. */
  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters
  static read<State = unknown>(path: string | URL): State | undefined {
    return Store.read(path) as State | undefined;
  }

  /**
   * Takes the lock, checks that it can write there, and checks the file if there is one. It throws if
   * another run has the file, or if the file is damaged or belongs to another job.
   */
  constructor(path: string | URL, options: CheckpointOptions = {}) {
    const { everyMs, signals, job } = checkOptions(options);
    this.#tenure = host.begin(everyMs, signals);
    try {
      this.#store = new Store(path, job, this.#tenure);
      this.#tenure.startTimer();
    } catch (error) {
      this.#tenure.release();
      throw error;
    }
  }

  /** True from `everyMs` after the last save, or one of `signals`, until `save`. A memory read till then. */
  get due(): boolean {
    return this.#tenure.isDue;
  }

  /** How many items `each` has done, those of earlier runs too. */
  get count(): number {
    return this.#store.outputs.markCount + (this.#commits?.unmarked === undefined ? 0 : 1);
  }

  /** The saved state, or `undefined` if none has been saved. */
  load(): State | undefined;
  /** The saved state, or else `initial`. It is the object that `each` saves. */
  load<Initial extends State>(initial: Initial): unknown extends State ? Initial : State;
  load(initial?: State): unknown {
    this.#commits?.refuseWhileRunning(LATE_LOAD);
    const saved = this.#store.load();
    this.#loaded = { state: saved === undefined ? initial : saved };
    return this.#loaded.state;
  }

  /**
   * `loop.each` over the items that are not done yet. It marks each item as done, and saves by itself.
   * A step's own effects happen at least once, and what `onDone` writes or counts exactly once.
   *
   * @example
   * await checkpoint.each(loop, files, run, { onDone: (result) => results.write(`${result}\n`) });
   */
  each<T, R>(
    loop: AtomicLoop,
    items: Iterable<T> | AsyncIterable<T>,
    step: (item: Awaited<T>, index: number) => R | PromiseLike<R>,
    options: CheckpointEachOptions<Awaited<T>, R> = {},
  ): Promise<boolean> {
    if (typeof (loop as Partial<AtomicLoop> | null | undefined)?.each !== 'function')
      throw wrongType('loop', 'an AtomicLoop', loop);
    checkItems(items);
    const work = {
      loop,
      items: items as Items<Awaited<T>>,
      step: checkWork('step', step),
      ...checkEachOptions(options),
    };
    this.#store.checkOpen();
    if (this.#commits !== undefined)
      return Promise.reject(
        this.#commits.isRunning ? this.#commits.mistake(ONLY_ONE) : wrongState(ONLY_ONE),
      );
    const { outputs } = this.#store;
    const each = new Each({ ...work, checkpoint: this, outputs });
    this.#commits = each.commits;
    outputs.beforeWrite = each.commits.beforeWrite.bind(each.commits);
    return each.run(this.#loaded, () => this.#store.load());
  }

  /**
   * Opens a file of results, and cuts it back to where it was at the last save, since the job will do
   * again what came after. Open each output before the job's first save. Under `each`, write to it in
   * `onDone`. Otherwise change the state and the outputs together, with no `await` between them.
   */
  output(path: string | URL, options?: OutputOptions): CheckpointOutput {
    return this.#store.output(path, options);
  }

  /**
   * When it returns, the outputs and the state are on the disk. If it throws, the file is still whole. A state holds
   * primitives, plain objects, arrays, `Map`, `Set`, `Date`, `ArrayBuffer`, `Buffer` and typed arrays.
   */
  save(state: State): void {
    this.#store.checkOpen();
    this.#commits?.beforeSave(state);
    this.#tenure.saving(() => {
      this.#store.save(state);
    });
  }

  /** Finishes the outputs and deletes the file, for a job that is done. A later `save` makes a new one. */
  remove(): void {
    this.#commits?.refuseWhileRunning(EARLY_REMOVE);
    this.#store.remove();
  }

  /** Closes the outputs, gives up the lock and the signals, and saves nothing. So does the thread's end. */
  close(): void {
    try {
      this.#store.close();
    } finally {
      this.#tenure.release();
    }
  }

  [Symbol.dispose](): void {
    this.close();
  }
}
