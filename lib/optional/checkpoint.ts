// `Checkpoint` with no addon: the same file, with no lock, and `due` by the clock alone.
import { nowMs } from '../base/clock';
import { checkOptions, type CheckpointOptions, type OutputOptions } from '../checkpoint/options';
import type { CheckpointOutput } from '../checkpoint/output';
import { Store } from '../checkpoint/store';
import { Unclosed } from '../checkpoint/unclosed';
import { atExit } from './exit';
import { toNoSignals } from './signals';

const unclosed = new Unclosed(atExit);

export class Checkpoint {
  readonly #store: Store;
  readonly #everyMs: number;
  #dueAt: number;

  static read(path: string | URL): unknown {
    return Store.read(path);
  }

  constructor(path: string | URL, options: CheckpointOptions = {}) {
    const { everyMs, signals, job } = checkOptions(options);
    toNoSignals(signals);
    this.#store = new Store(path, job, unclosed);
    this.#everyMs = everyMs;
    this.#dueAt = nowMs() + everyMs;
  }

  get due(): boolean {
    return nowMs() >= this.#dueAt;
  }

  load(): unknown {
    return this.#store.load();
  }

  output(path: string | URL, options?: OutputOptions): CheckpointOutput {
    return this.#store.output(path, options);
  }

  save(state: unknown): void {
    this.#store.checkOpen();
    try {
      this.#store.save(state);
    } finally {
      this.#dueAt = nowMs() + this.#everyMs;
    }
  }

  remove(): void {
    this.#store.remove();
  }

  close(): void {
    this.#dueAt = Infinity;
    this.#store.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }
}
