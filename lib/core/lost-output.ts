// After a signal a closed pipe cuts no step, so the step's output is dropped while a checkpoint says
// that the step is done. One line says so.
import { standardStream } from '../base/closed-pipe';
import { tell } from '../base/tell';
import { native } from './binding';
import { shared } from './coexist/copies';

const state = shared('lost-output', () => ({ wasSaid: false }));

/** Call it with an error of stdout. With none it looks for one that Node has had no tick to emit. */
export function sayIfOutputIsLost(emitted?: unknown): void {
  if (state.wasSaid || !native.anyLoopAlerted()) return;
  const error = (emitted ?? standardStream('stdout').errored) as
    NodeJS.ErrnoException | null | undefined;
  if (!error) return;
  state.wasSaid = true;
  tell(
    `output was lost: a write to stdout has failed after the signal (${error.code ?? error.message}). ` +
      'If Ctrl-C has killed a tee behind the job, use tee -i.',
  );
}
