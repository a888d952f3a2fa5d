// Ctrl-C also kills the `tee` behind a job, and a hang-up takes its terminal. The step must still
// finish, so once a loop was interrupted those errors on stdout and stderr are ignored for good.
import { errorMonitor } from 'node:events';

import { PipeGuard, whatClosed } from '../../base/closed-pipe';
import { process } from '../../base/runtime';
import { native } from '../binding';
import { sayIfOutputIsLost } from '../lost-output';
import { shared } from './copies';

class SignalPipeGuard extends PipeGuard {
  /** The open loops that will take the SIGHUP of a lost terminal, which may come after the error. */
  #expectedHangUps = 0;
  #hasWaitedForParent = false;

  /** Starts only if a loop, in any thread, is open or was interrupted. */
  override start(): void {
    if (this.isGuarding || !(native.anyLoopOpen() || this.#wasInterrupted())) return;
    super.start();
    (process.stdout as NodeJS.EventEmitter).on(errorMonitor, sayIfOutputIsLost);
  }

  expectHangUp(): () => void {
    this.#expectedHangUps++;
    return () => this.#expectedHangUps--;
  }

  override isExpected(error: unknown, stream: { isTTY: boolean }): boolean {
    const closed = whatClosed(error, stream);
    if (closed === undefined) return false;
    if (closed === 'terminal') return this.#expectedHangUps > 0 || this.#wasInterrupted();
    // The pipe may have closed because the parent is ending, which `stopWithParent` hears of a moment
    // later. Only the first error waits for that, since a program that catches it may go on writing.
    if (!this.#wasInterrupted() && !this.#hasWaitedForParent)
      this.#hasWaitedForParent = native.awaitParentsEnd();
    return this.#wasInterrupted();
  }

  #wasInterrupted(): boolean {
    return this.stoppedLoops > 0 || native.anyLoopInterrupted();
  }
}

export const pipeGuard = shared('broken-pipe', () => new SignalPipeGuard());
