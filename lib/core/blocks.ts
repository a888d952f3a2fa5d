// This thread's mask. An older core knows no sections, so there they are counted into the mask.
import { native, type SignalSet } from './binding';
import { shared } from './coexist/copies';
import { throwIfFailed } from './errors';

const state = shared('blocks', () => ({
  mask: 0n,
  holds: new Map<SignalSet, number>(),
  /** What the core was last told. */
  applied: 0n,
}));

/** Tells the core; returns whether that changed anything. */
function apply(mask: SignalSet, extra: SignalSet = 0n): boolean {
  let blocked = mask | extra;
  if (state.holds.size > 0) for (const held of state.holds.keys()) blocked |= held;
  if (blocked === state.applied) return false;
  throwIfFailed(native.setBlocked(blocked), 'sigprocmask');
  state.applied = blocked;
  return true;
}

export function currentMask(): SignalSet {
  return state.mask;
}

/** The core delivers what this unblocks; running the callbacks is up to the caller. */
export function setMask(mask: SignalSet): void {
  apply(mask);
  state.mask = mask;
}

export function holdInMask(signals: SignalSet): void {
  const count = state.holds.get(signals) ?? 0;
  if (count === 0) apply(state.mask, signals);
  state.holds.set(signals, count + 1);
}

/** Undoes one `holdInMask`, and returns whether that unblocked anything. */
export function releaseFromMask(signals: SignalSet): boolean {
  const count = state.holds.get(signals) as number;
  if (count > 1) {
    state.holds.set(signals, count - 1);
    return false;
  }
  state.holds.delete(signals);
  return apply(state.mask);
}
