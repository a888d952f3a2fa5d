import { Pacer } from '../base/clock';
import { wrongState } from '../base/errors';
import { usersProcess } from '../base/runtime';
import { checkString, checkWork } from '../base/validate';
import { isMain } from '../core/coexist/listeners';
import { toCatchable } from '../core/signal-set';
import { AtomicLoop, lifecycleOf } from './atomic-loop';
import { settle, withCleanUp } from './clean-up';
import { MAIN } from './options/main';
import type { AtomicLoopOptions } from './options/options';
import { toOptions, toSettings } from './options/settings';

/**
 * A long-running worker: `startup` once, `doWork` again and again, `cleanup` once. INT, TERM and
 * QUIT let the current `doWork` finish. Each of the three may be async. It ends as `AtomicLoop.main` does.
 */
export abstract class WorkerProcessBase {
  /** What `ps` shows while it runs. The default is the class name in lower case. */
  processTitle: string = this.constructor.name.toLowerCase();

  readonly #options: AtomicLoopOptions;
  #loop: AtomicLoop | undefined;
  #running = false;
  #shutDownEarly = false;

  constructor(options: AtomicLoopOptions = {}) {
    this.#options = toOptions(
      toSettings(options, { ...MAIN, signals: toCatchable(['SIGINT', 'SIGTERM', 'SIGQUIT']) }),
    );
  }

  /** True while it runs and has not been asked to stop. */
  get alive(): boolean {
    return this.#loop?.run ?? false;
  }

  /** The loop that it runs under, for `sleep`, `over` and `abortSignal`. There from `run()` on. */
  get loop(): AtomicLoop {
    if (this.#loop === undefined) throw wrongState('A worker has no loop until run() is called');
    return this.#loop;
  }

  /** Runs first, already protected. */
  startup(): unknown {
    return undefined;
  }

  /** One step. */
  abstract doWork(): unknown;

  /** Runs last, still protected; also after a throw in `startup` or `doWork`. */
  cleanup(): unknown {
    return undefined;
  }

  /** Asks it to stop after the current step. Before `run()`, it makes that run do no step. */
  shutdown(): void {
    this.#shutDownEarly = this.#loop === undefined;
    this.#loop?.stop();
  }

  /** Works until a signal or `shutdown()`, and resolves after `cleanup`. */
  async run(): Promise<void> {
    if (this.#running) throw wrongState('This worker is already running');
    for (const name of ['startup', 'doWork', 'cleanup']) checkWork(name, Reflect.get(this, name));
    const title = checkString('processTitle', this.processTitle);
    this.#running = true;
    try {
      await AtomicLoop.main((loop) => {
        this.#loop = loop;
        if (this.#shutDownEarly) this.shutdown();
        if (isMain && title !== '') usersProcess.title = title;
        const lifecycle = lifecycleOf(loop);
        const onCleanUpThrow = (error: unknown) => {
          if (!lifecycle.isStop(error)) throw error;
          lifecycle.noteCutCleanUp();
        };
        return withCleanUp(
          // A failure is noted at once, since `cleanup` may exit or never end.
          () => this.#work(loop).catch(lifecycle.onThrow.bind(lifecycle)),
          () => settle(() => this.cleanup(), Boolean, onCleanUpThrow),
        );
      }, this.#options);
    } finally {
      this.#running = false;
    }
  }

  async #work(loop: AtomicLoop): Promise<void> {
    await this.startup();
    const pacer = new Pacer();
    while (loop.run) {
      await this.doWork();
      if (pacer.due) await pacer.turn();
    }
  }
}
