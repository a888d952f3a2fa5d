// Keeps a closed pipe or terminal from cutting a step that a stop has left to finish.
import { errorMonitor } from 'node:events';

import { nextTurn } from './clock';
import { process } from './runtime';

/** What has gone, if that is what this error of a standard stream says. */
export function whatClosed(
  error: unknown,
  { isTTY }: { isTTY: boolean },
): 'pipe' | 'terminal' | undefined {
  const code = (error as NodeJS.ErrnoException | null | undefined)?.code;
  // macOS revokes a terminal that has closed, and setting its mode then gives one of the last two.
  if (isTTY && (code === 'EIO' || code === 'EBADF' || code === 'ENOTTY')) return 'terminal';
  return code === 'EPIPE' ? 'pipe' : undefined;
}

/**
 * Gives `process.stdout` or `process.stderr`. Node makes each at its first use, and throws if the
 * terminal hangs up just then. At the second try Node finds no terminal, and makes a plain stream.
 */
export function standardStream(name: 'stdout' | 'stderr'): NodeJS.WriteStream {
  try {
    return process[name];
  } catch {
    return process[name];
  }
}

/** Ignores those errors of stdout and stderr while a loop is open that `stop()` has stopped. */
export class PipeGuard {
  protected stoppedLoops = 0;
  protected isGuarding = false;
  #isScheduled = false;

  /**
   * For a loop that has opened. No stream error comes before the next tick. Touching `process.stdout`
   * at once would make a pipe non-blocking, which a synchronous program that uses `fs.writeSync` would notice.
   */
  startSoon(): void {
    if (this.isGuarding || this.#isScheduled) return;
    this.#isScheduled = true;
    process.nextTick(() => {
      this.#isScheduled = false;
      this.start();
    });
  }

  start(): void {
    this.isGuarding = true;
    for (const stream of [standardStream('stdout'), standardStream('stderr')]) {
      // A standing 'error' listener would hide other errors, and turn off console.log's own guard.
      (stream as NodeJS.EventEmitter).on(errorMonitor, (error: unknown) => {
        if (this.isExpected(error, stream)) stream.once('error', () => undefined);
      });
    }
  }

  /** Call the result as the loop closes. It leaves a turn for the error of a write by `onEnd`. */
  addStoppedLoop(): () => void {
    this.stoppedLoops++;
    return () => void nextTurn().then(() => this.stoppedLoops--);
  }

  isExpected(error: unknown, stream: { isTTY: boolean }): boolean {
    return this.stoppedLoops > 0 && whatClosed(error, stream) !== undefined;
  }
}
