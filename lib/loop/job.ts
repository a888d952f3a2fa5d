// The options that reach beyond this process: its terminal, its children and its parent.
import { JobPart, native } from '../core/binding';
import { throwIfFailed } from '../core/errors';
import { signalNumber } from '../core/names';
import { isNode, process } from '../core/runtime';
import { has } from '../core/signal-set';
import { warnOnce } from '../core/warn';
import { detachChildren } from './children';
import type { LoopSettings } from './options';
import { surviveHangUp, watchRawMode } from './terminal';

/** False if that part of the job is not there to protect. */
function protect(id: number, part: JobPart): boolean {
  const errno = native.protectJob(id, part);
  if (errno > 0) throwIfFailed(errno, 'pthread_create');
  return errno === 0;
}

/** For a loop that has just subscribed. What is to be undone when it closes is added to `undo`. */
export function protectJob(id: number, settings: LoopSettings, undo: (() => void)[]): void {
  const { ctrlC, shieldChildren, stopWithParent } = settings;
  if (ctrlC === 'key' && !shieldChildren && !stopWithParent) return;
  undo.push(() => {
    native.releaseJob(id);
  });
  if (ctrlC === 'signal' && protect(id, JobPart.CtrlC)) {
    undo.push(watchRawMode());
    if (has(settings.signals, signalNumber('SIGHUP'))) undo.push(surviveHangUp());
  }
  if (shieldChildren && isNode) {
    if (process.platform === 'darwin') undo.push(detachChildren());
    else protect(id, JobPart.Children);
  }
  if (stopWithParent && !protect(id, JobPart.Parent)) {
    warnOnce("stopWithParent does nothing here: the parent is outside this container's view.");
  }
}
