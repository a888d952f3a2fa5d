// This thread's open sections. The core sees them in groups: one hold for all that have the same
// signals and were opened with no arrival between them. So a nested section makes no call.
import { inspect } from 'node:util';

import { frames } from './abandoned';
import { Closed, native, type SignalSet } from './binding';
import { shared } from './coexist/copies';
import { dispatchSignals } from './dispatch';
import { systemError, type Failure } from './errors';
import { peek } from './poll';

export interface Group {
  readonly id: number;
  readonly signals: SignalSet;
  /** The poll word when it opened. */
  stamp: number;
  /** How many of its sections are open. */
  open: number;
  /** Of those, how many outlast the call that opened them. Their owners keep this count. */
  lasting: number;
}

const state = shared('sections', () => ({
  all: new Set<Group>(),
  newest: new Map<SignalSet, Group>(),
  lastId: 0,
  before: new Set<() => void>(),
}));

/** What to call before a user's section or loop opens. */
export const beforeOpening = state.before;

export function aboutToOpen(): void {
  if (beforeOpening.size > 0) for (const callback of [...beforeOpening]) callback();
}

function openGroup(signals: SignalSet, stamp: number): Group {
  const group = { id: ++state.lastId, signals, stamp, open: 0, lasting: 0 };
  state.all.add(group);
  const errno = native.openHold(group.id, signals);
  if (errno < 0) while (native.awaitExit());
  if (errno > 0) {
    forget(group);
    throw systemError(errno, 'sigprocmask');
  }
  state.newest.set(signals, group);
  group.open = 1;
  return group;
}

/** Unless it is open. */
function forget(group: Group): void {
  if (group.open > 0) return;
  state.all.delete(group);
  if (state.newest.get(group.signals) === group) state.newest.delete(group.signals);
}

function closeGroup(group: Group): Closed {
  const closed = native.closeHold(group.id);
  forget(group);
  return closed;
}

/** Opens a section, and returns what to close it with. */
export function enter(signals: SignalSet): Group {
  const group = state.newest.get(signals);
  const stamp = peek();
  if (group?.stamp !== stamp || group.open === 0) return openGroup(signals, stamp);
  group.open++;
  return group;
}

/** Closes a section. The core delivers what that unblocks, but no callback runs. */
function leaveQuietly(group: Group): Closed {
  return --group.open > 0 ? Closed.Nothing : closeGroup(group);
}

/** For an error that is on its way up the stack, when a signal is about to kill the process. */
export function showLastError({ error }: Failure): void {
  try {
    native.writeNotice(`${inspect(error)}\n`);
  } catch {
    native.writeNotice('A critical section or a loop threw a value that cannot be shown\n');
  }
}

/** Closes a section, which may have thrown, and runs the callbacks for what that unblocks. */
export function leave(group: Group, failure?: Failure): Closed {
  if (failure && group.open === 1 && native.closingKills(group.id)) showLastError(failure);
  const closed = leaveQuietly(group);
  if ((closed & Closed.Unblocked) !== 0) dispatchSignals();
  return closed;
}

// A group with nothing open may have been cut while it opened or closed. The core does not mind
// closing it twice.
frames.repairSections ??= () => {
  for (const group of [...state.all]) {
    if (group.open === group.lasting && group.open > 0) continue;
    group.open = group.lasting + 1;
    leave(group);
  }
};
