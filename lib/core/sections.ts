// This thread's open sections. The core sees them in groups: one for all that have the same signals
// and were opened with no arrival between them. So a nested section makes no call.
import { describeFailure, systemError, type Failure } from '../base/errors';
import { native, type SignalSet } from './binding';
import { shared } from './coexist/copies';
import { dispatchSignals } from './dispatch';
import { Closed } from './enums';
import { peek } from './poll';

interface Group {
  readonly id: number;
  readonly signals: SignalSet;
  /** The poll word when the group opened. */
  readonly stamp: number;
  /** How many of its sections are open. */
  open: number;
}

const state = shared('sections', () => ({
  newest: new Map<SignalSet, Group>(),
  lastId: 0,
  before: new Set<() => void>(),
}));

/** What to call before a user's section or loop opens. */
export const beforeOpening = state.before;

export function aboutToOpen(): void {
  if (beforeOpening.size > 0) for (const callback of [...beforeOpening]) callback();
}

/** Sections that open from now on join no group that is open already. */
export function startNewGroups(): void {
  if (state.newest.size > 0) state.newest.clear();
}

/** Prints an error that is on its way up the stack, since a signal is about to kill the process. */
export function showLastError(failure: Failure): void {
  native.writeNotice(`${describeFailure(failure)}\n`);
}

// A stack overflow or a vm timeout can strike at any call. So `#group` is set before the core opens
// the group and cleared after it has closed it, and `leave` can always finish the job.
export class Section {
  #group: Group | undefined;

  enter(signals: SignalSet): void {
    const stamp = peek();
    const newest = state.newest.get(signals);
    const group =
      newest?.stamp === stamp ? newest : { id: ++state.lastId, signals, stamp, open: 0 };
    this.#group = group;
    if (group.open++ > 0) return;
    const errno = native.openGroup(group.id, signals);
    if (errno > 0) throw systemError(errno, 'sigprocmask');
    if (errno < 0) while (native.awaitExit());
    state.newest.set(signals, group);
  }

  /** Closes the section, and runs the callbacks for what that unblocks. Leaving again does nothing. */
  leave(failure?: Failure): Closed {
    const group = this.#group;
    if (group === undefined) return Closed.Nothing;
    if (group.open > 1) {
      group.open--;
      this.#group = undefined;
      return Closed.Nothing;
    }
    if (failure !== undefined && native.closingKills(group.id)) showLastError(failure);
    if (state.newest.get(group.signals) === group) state.newest.delete(group.signals);
    const closed = native.closeGroup(group.id);
    this.#group = undefined;
    if ((closed & Closed.Unblocked) !== 0) dispatchSignals();
    return closed;
  }
}
