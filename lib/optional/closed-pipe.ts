// As with the addon, a closed stdout or stderr is ignored from a loop's `stop()` until it has closed.
import { nextTurn } from '../base/clock';
import { guard, whatClosed } from '../base/closed-pipe';
import { process } from '../base/runtime';

let [isGuarding, stoppedLoops] = [false, 0];

/** For a loop that has opened. Touching a stream at once would make a synchronous program's pipe non-blocking. */
export function guardOutputSoon(): void {
  if (isGuarding) return;
  isGuarding = true;
  process.nextTick(() => {
    for (const stream of [process.stdout, process.stderr])
      guard(stream, (error) => stoppedLoops > 0 && whatClosed(error, stream) !== undefined);
  });
}

/** Returns the way to end that, which leaves a turn for the error of a write that was just made. */
export function ignoreClosedPipe(): () => void {
  stoppedLoops++;
  return () => void nextTurn().then(() => stoppedLoops--);
}
