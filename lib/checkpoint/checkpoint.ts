import { host, type Tenure } from './host';
import { checkOptions, type CheckpointOptions, type OutputOptions } from './options';
import type { CheckpointOutput } from './output';
import { Store } from './store';

/**
 * A file that holds a job's state, and is whole whatever happens: SIGKILL, a full disk, a power cut.
 * It never saves by itself, since only the program knows when its state is consistent.
 *
 * @example
 * const checkpoint = new Checkpoint('job.checkpoint');
 * const state = checkpoint.load() ?? { steps: 0 };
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

  /** The saved state, or `undefined` if none has been saved. */
  load(): State | undefined {
    return this.#store.load() as State | undefined;
  }

  /**
   * Opens a file of results, and cuts it back to where it was at the last save, since the job will do
   * again what came after. Open each output before the job's first save. Change the state and the
   * outputs together, in a step's last lines, with no `await` and nothing that can fail between them.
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
    this.#tenure.saving(() => {
      this.#store.save(state);
    });
  }

  /** Finishes the outputs and deletes the file, for a job that is done. A later `save` makes a new one. */
  remove(): void {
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
