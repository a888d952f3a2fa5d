// C's functions for a `sigset_t`, on a plain Set. The Set's own methods know one spelling of each
// signal, and these know them all.
import { types } from 'node:util';

import { wrongType } from '../base/errors';
import {
  signalName,
  signalNumber,
  validSignals,
  type Signal,
  type SignalName,
  type Signals,
} from '../core/names';
import { has, toSet } from '../core/signal-set';

function checkSet(set: Set<Signal>): Set<Signal> {
  if (!types.isSet(set)) throw wrongType('set', 'a Set of signals', set);
  return set;
}

/** A new, empty `Set` of signals. */
export function sigemptyset(): Set<SignalName> {
  return new Set();
}

/** A new `Set` of every signal of this platform. It is a valid mask. */
export function sigfillset(): Set<SignalName> {
  return validSignals();
}

/** Whether the signal is in the set, however either spells it. */
export function sigismember(set: Signals, signal: Signal): boolean {
  return has(toSet(set), signalNumber(signal));
}

/** Adds the signal's canonical name, unless the set has that signal in any spelling. */
export function sigaddset(set: Set<Signal>, signal: Signal): void {
  if (!sigismember(checkSet(set), signal)) set.add(signalName(signal));
}

/** Deletes every spelling of the signal from the set. */
export function sigdelset(set: Set<Signal>, signal: Signal): void {
  const members = [...checkSet(set)];
  const signo = signalNumber(signal);
  for (const member of members.filter((each) => signalNumber(each) === signo)) set.delete(member);
}
