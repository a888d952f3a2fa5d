// JavaScript's part of `loop.cancellable`. native/loop/stuck/cancellable.cc decides when to abandon.
import { warnOnce } from '../../base/warn';
import { native } from '../../core/binding';
import { isBundled } from '../../core/own-file';
import { beforeOpening, startNewGroups } from '../../core/sections';

/** What `native.callCancellably` returns in place of a result. */
const ABANDONED = Symbol('abandoned');

const nothing = () => undefined;

function abandonIfCancelled(): void {
  native.abandonBeforeOpening(nothing);
}

let hasEngine: boolean | undefined;

/** False, with a warning, where the runtime cannot abandon a call. */
function canAbandon(): boolean {
  // In a bundle, no frame of the stack tells the user's code from the package's.
  hasEngine ??= !isBundled && native.allowInterrupts();
  if (!hasEngine) {
    const where = isBundled ? 'a bundle' : 'this runtime';
    warnOnce(`loop.cancellable cannot abandon a function in ${where}, so it runs to its end.`);
  }
  return hasEngine;
}

function stopWatchingSections(): void {
  beforeOpening.delete(abandonIfCancelled);
}

/**
 * Has each section that opens inside a cancellable call check for the cancellation first. Returns the
 * way to undo that, which a `vm` timeout may skip with no harm.
 */
function enterCall(): () => void {
  startNewGroups(); // so that the core can tell the sections inside the call from those around it
  if (beforeOpening.has(abandonIfCancelled)) return nothing;
  beforeOpening.add(abandonIfCancelled);
  return stopWatchingSections;
}

const calls = { enter: enterCall, call: native.callCancellably, abandoned: ABANDONED } as const;

/** What `loop.cancellable` needs, or undefined where the runtime cannot abandon a call. */
export const cancellableCalls = () => (canAbandon() ? calls : undefined);
