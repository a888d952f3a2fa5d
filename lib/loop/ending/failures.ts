// This thread's failures. An error is *withheld* while the package has it and the program does not yet:
// a step's while `each` waits for the other steps, and a body's while `onEnd` runs. It is told when a
// signal comes, or else at an exit that comes first. native/loop/ending/ending.cc has the lines ready,
// since JavaScript may be stuck at the signal.
import { describeFailure } from '../../base/errors';
import { ExitCause } from '../../base/exit';
import { headline, setFailedStatus, stderr, toLine } from '../../base/tell';
import { host } from '../host';

interface Withheld {
  readonly who: 'the job' | 'a step';
  readonly error: unknown;
}

const lineFor = ({ who, error }: Withheld, describe = headline) =>
  toLine(`${who} has failed: ${describe(error)}`);

class Failures {
  readonly exit = new ExitCause();
  readonly #withheld = new Set<Withheld>();
  /** An error that passes through several loops is told once. This fills only after a signal. */
  readonly #told = new Set<unknown>();
  #hasFailed = false;

  /** Returns what to call when the error is thrown at the program. */
  withhold(who: Withheld['who'], error: unknown): () => void {
    const withheld = { who, error };
    this.#change(() => this.#withheld.add(withheld));
    return () => {
      this.#change(() => this.#withheld.delete(withheld));
    };
  }

  /** The job has failed after a signal. The process may now end before the error has reached the top. */
  fail(error: unknown): void {
    setFailedStatus();
    this.#change(() => {
      this.#hasFailed = true;
      this.#tell({ who: 'the job', error });
    });
  }

  tellWithheld(describe = headline): void {
    this.#change(() => {
      for (const withheld of this.#withheld) this.#tell(withheld, describe);
    });
  }

  /** A `process.exit(0)` undoes no failure. A program that ends by itself keeps the status that it has set. */
  readonly atExit = (): void => {
    if (this.#withheld.size > 0) {
      this.tellWithheld((error) => describeFailure({ error }));
      setFailedStatus();
    }
    if (this.#hasFailed && !this.exit.hasRunEmpty(0)) setFailedStatus();
    host.atExit.delete(this.atExit);
  };

  #tell(withheld: Withheld, describe = headline): void {
    if (!this.#told.has(withheld.error)) stderr.write(lineFor(withheld, describe));
    this.#told.add(withheld.error);
  }

  #change(change: () => unknown): void {
    if (!host.takeBackFailures()) for (const { error } of this.#withheld) this.#told.add(error);
    change();
    const untold = [...this.#withheld].filter(({ error }) => !this.#told.has(error));
    const any = this.#hasFailed || this.#withheld.size > 0;
    host.keepFailures(any, untold.map((withheld) => lineFor(withheld)).join(''));
    host.atExit[any ? 'add' : 'delete'](this.atExit);
  }
}

export const failures = host.shared('failures', () => new Failures());
