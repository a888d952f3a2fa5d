// A thread's open outputs, whose buffers its exit writes out.

interface Buffered {
  writeOut(): void;
}

/** Calls `action` for each output, even if it throws for some, and then throws the first error. */
export function forEvery<T>(outputs: Iterable<T>, action: (output: T) => void): void {
  const errors = [];
  for (const output of outputs) {
    try {
      action(output);
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 0) throw errors[0];
}

export class Unclosed {
  readonly outputs = new Set<Buffered>();
  /** Writes that come from now on, from `'exit'` listeners, must not be buffered. */
  isExiting = false;

  constructor(atExit: Set<() => unknown>) {
    atExit.add(() => {
      this.isExiting = true;
      forEvery(this.outputs, (output) => {
        output.writeOut();
      });
    });
  }
}
