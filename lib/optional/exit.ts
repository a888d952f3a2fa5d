import { runAtExit } from '../base/exit';
import { process } from '../base/runtime';

/** What to run when this thread exits, the latest first. */
export const atExit = new Set<() => unknown>();

process.prependListener('exit', () => {
  runAtExit(atExit);
});
