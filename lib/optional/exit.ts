// The fallback's loops at the end of their thread.
import { writeSync } from 'node:fs';

import { process } from '../base/runtime';
import { ON_END_IS_ASYNC, ON_END_IS_STUCK } from '../loop/ending/lines';

/** For each loop whose `onEnd` has not been called: what calls it. */
export const atExit = new Set<() => void>();

let [pending, hasRunEmpty] = [0, false];

/** Call it under `report`, with the promise of an `onEnd`. */
export function onEndReturned(promise: PromiseLike<unknown>): void {
  const onSettled = () => pending--;
  pending++;
  promise.then(onSettled, onSettled);
}

process.prependListener('beforeExit', () => (hasRunEmpty = true));
process.prependListener('exit', () => {
  const before = pending;
  if (hasRunEmpty && before > 0) {
    process.exitCode ||= 1;
    writeSync(2, ON_END_IS_STUCK);
  }
  for (const close of [...atExit].reverse()) {
    try {
      close();
    } catch (error) {
      process.exitCode ||= 1;
      console.error(error); // the others must still run
    }
  }
  if (pending > before) writeSync(2, ON_END_IS_ASYNC);
});
