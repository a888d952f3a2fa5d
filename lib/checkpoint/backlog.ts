// The items that `checkpoint.each` holds back until it has found every done one. They then run in an
// `each` of their own, and later items take the lanes that this leaves free. So the items start in
// order, no more run at once than allowed, and a slow one holds up only its own lane.
import type { AtomicLoop } from '../loop/atomic-loop';

export class Backlog<Task> {
  readonly tasks: Task[] = [];
  readonly #loop: AtomicLoop;
  readonly #concurrency: number;
  readonly #start: (task: Task) => unknown;
  /** The later items that wait for a lane. */
  readonly #waiting: (() => void)[] = [];
  #started = 0;
  #running = 0;
  #hasFailed = false;
  #isOver = false;

  constructor(loop: AtomicLoop, concurrency: number, start: (task: Task) => unknown) {
    this.#loop = loop;
    this.#concurrency = concurrency;
    this.#start = start;
  }

  async run(): Promise<void> {
    const step = (task: Task) => {
      this.#running++;
      this.#started++;
      const done = this.#inLane(task);
      this.#admit();
      return done;
    };
    try {
      await this.#loop.each(this.tasks, step, { concurrency: this.#concurrency });
    } finally {
      this.#isOver = true;
      this.#admit();
    }
  }

  /** For an item that has come after the held ones. */
  async runLater(task: Task): Promise<void> {
    await new Promise<void>((admit) => {
      this.#waiting.push(admit);
      this.#admit();
    });
    if (!this.#loop.run) throw this.#loop.abortSignal.reason;
    await this.#inLane(task);
  }

  async #inLane(task: Task): Promise<void> {
    try {
      if (!this.#hasFailed) await this.#start(task);
    } catch (error) {
      this.#hasFailed = true;
      throw error;
    }
    this.#running--;
    this.#admit();
  }

  #admit(): void {
    const mayStart = this.#started === this.tasks.length && !this.#hasFailed;
    const free = this.#isOver ? Infinity : mayStart ? this.#concurrency - this.#running : 0;
    for (const admit of this.#waiting.splice(0, free)) {
      this.#running++;
      admit();
    }
  }
}
