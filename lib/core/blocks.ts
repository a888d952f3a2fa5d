// This thread's mask.
import { native, type SignalSet } from './binding';
import { shared } from './coexist/copies';
import { throwIfFailed } from './errors';

const state = shared('mask', () => ({ mask: 0n }));

export function currentMask(): SignalSet {
  return state.mask;
}

/** The core delivers what this unblocks; running the callbacks is up to the caller. */
export function setMask(mask: SignalSet): void {
  if (mask === state.mask) return;
  throwIfFailed(native.setBlocked(mask), 'sigprocmask');
  state.mask = mask;
}
