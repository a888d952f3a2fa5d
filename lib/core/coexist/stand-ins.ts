// The stand-in: the listener that the package keeps on each signal that it takes, because
// signal-exit and its like kill the process when their listeners are the only ones.
import { EventEmitter } from 'node:events';

import { isNode, process } from '../../base/runtime';
import { native } from '../binding';
import { shared } from './copies';

export type Emitter = Pick<
  NodeJS.EventEmitter,
  'on' | 'off' | 'emit' | 'eventNames' | 'listeners' | 'rawListeners' | 'getMaxListeners'
>;
export type Listener = (...args: unknown[]) => void;

// Node treats each alias as an event of its own, and does not know SIGCLD.
export const eventNames = new Map(native.names.filter(([name]) => name !== 'SIGCLD'));

const namesBySigno = new Map<number, string[]>();
for (const [name, signo] of eventNames) namesBySigno.set(signo, [...eventNamesOf(signo), name]);

/** A signal's event names on `process`, the canonical one first. A real-time signal has none. */
export function eventNamesOf(signo: number): string[] {
  return namesBySigno.get(signo) ?? [];
}

// For each signal's first listener Node starts a libuv watcher, which takes longer than all the
// rest of opening a loop, and is freed only when the event loop turns. The core has no need of it.
// So a stand-in is added with no 'newListener' event, which is Node's cue.

/** A view of an emitter that shares its listeners, emits nothing and warns of no leak. */
function silenced(emitter: Emitter): Emitter {
  const counted = emitter as Emitter & { _eventsCount: number };
  return Object.create(emitter, {
    emit: { value: () => false },
    _maxListeners: { value: 0 },
    _eventsCount: {
      get: () => counted._eventsCount,
      set: (count: number) => (counted._eventsCount = count),
    },
  }) as Emitter;
}

const views = new WeakMap<Emitter, Emitter>();

function addSilently(emitter: Emitter, name: string, standIn: Listener): void {
  if (!views.has(emitter)) views.set(emitter, silenced(emitter));
  EventEmitter.prototype.on.call(views.get(emitter), name, standIn);
}

/** The view leans on EventEmitter's private fields, so it is first tried on a spare emitter. */
function silenceWorks(): boolean {
  const spare = new EventEmitter();
  const [other, listener] = [() => undefined, () => undefined];
  try {
    addSilently(spare.on('other', other), 'added', listener);
    return spare.off('other', other).rawListeners('added').includes(listener);
  } catch {
    return false;
  }
}

let addsSilently: boolean | undefined;

// If Node has no watcher for a signal that the process sends to itself, `process.kill` expects to die,
// and runs the at-exit hooks: they end --cpu-prof and coverage, and wait for a debugger to leave. A
// stand-in has no watcher, so a signal that has a listener is sent by the addon instead.
function keepKillFromExiting(): void {
  const node = process as { _kill?: (pid: number, signo: number) => number };
  const original = node._kill;
  if (!isNode || original === undefined) return;
  node._kill = (pid, signo) => {
    const isListened = eventNamesOf(signo).some((name) => process.listenerCount(name) > 0);
    return isListened ? -native.plainKill(pid | 0, signo) : original.call(node, pid, signo);
  };
}

/** Whether one more listener would make Node warn of a leak. */
export function isFull(emitter: Emitter, name: string): boolean {
  const most = emitter.getMaxListeners();
  return most > 0 && emitter.rawListeners(name).length >= most;
}

function add(emitter: Emitter, name: string, standIn: Listener): void {
  shared('kill', keepKillFromExiting);
  if ((addsSilently ??= silenceWorks())) addSilently(emitter, name, standIn);
  else emitter.on(name, standIn);
}

/** Leaves exactly one stand-in for this signal, or none. */
export function setStandIn(
  emitter: Emitter,
  signo: number,
  standIn: Listener,
  wanted: boolean,
): void {
  const [name] = eventNamesOf(signo);
  if (name === undefined) return;
  const present = emitter.rawListeners(name).filter((each) => each === standIn).length;
  for (let extra = present - Number(wanted); extra > 0; extra--) emitter.off(name, standIn);
  if (wanted && present === 0) add(emitter, name, standIn);
}
