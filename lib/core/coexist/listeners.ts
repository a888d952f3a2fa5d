// The main thread's half of living beside `process.on`; native/coexist/listeners.h is the other.
//
// We tell the core which signals have listeners, keep the stand-ins, and emit the events that the
// core queues for listeners.
import { Context, isNode, process, usersProcess } from '../../base/runtime';
import { native, type SignalSet } from '../binding';
import { eventIf, wasTaken } from '../events';
import { has, numbersOf, only } from '../signal-set';
import { shared } from './copies';
import {
  eventNames,
  eventNamesOf,
  isFull,
  setStandIn,
  type Emitter,
  type Listener,
} from './stand-ins';

function listenedOn(emitter: Emitter): SignalSet {
  let listened = 0n;
  for (const name of emitter.eventNames()) {
    const signo = eventNames.get(name as string);
    if (signo !== undefined) listened |= only(signo);
  }
  return listened;
}

const state = shared('listeners', () => ({
  isMain: native.adoptListeners(listenedOn(process)),
  /** The signals that have a stand-in. */
  standing: 0n,
  emitting: false,
  /** The signal that we are emitting, if the package had taken it. */
  emittingTaken: 0n,
  /** We are adding or removing stand-ins ourselves. */
  changing: false,
  /** The real `process`, and under jest the current test file's copy too. */
  emitters: [process] as Emitter[],
  standIns: new Map<number, Listener>(),
  /** The signals whose stand-ins are being added or removed, or were when a stack overflow struck. */
  placing: 0n,
  /** The signals for which our handler stays, since a watcher that Node has lost would swallow them. */
  keptForGood: 0n,
  /** As in Node, listeners run in the context of whoever added the first. */
  contexts: new Map<number, Context>(),
}));

export const { isMain } = state;

// libuv has queued this signal, so it came before any of the loops that are open now.
function onQueued(signo: number): void {
  if (signo !== eventNames.get('SIGCHLD') && !state.emitting) native.interruptByQueuedSignal(signo);
}

function standInFor(signo: number): Listener {
  const standIn =
    state.standIns.get(signo) ??
    function sigactionStandIn(name, number) {
      // Node passes the number too, which tells its events from a plain `process.emit('SIGINT')`.
      if (number === signo && eventNames.get(name as string) === signo) onQueued(signo);
      else native.interruptByEmit(signo);
    };
  state.standIns.set(signo, standIn);
  return standIn;
}

// `rawListeners`, because tsx hides its listener from `listeners` and `listenerCount`.
function isListened(signo: number): boolean {
  const standIn = standInFor(signo);
  return state.emitters.some((emitter) =>
    eventNamesOf(signo).some((name) => emitter.rawListeners(name).some((one) => one !== standIn)),
  );
}

function placeStandIns(emitters: Emitter[], signals: SignalSet, wanted: SignalSet): void {
  const cutEarlier = state.placing;
  state.changing = true;
  state.placing |= signals;
  try {
    for (const signo of numbersOf(signals)) {
      for (const emitter of emitters) {
        setStandIn(emitter, signo, standInFor(signo), has(wanted, signo));
      }
    }
    state.placing = cutEarlier;
  } finally {
    state.changing = false;
  }
}

/** Adds and removes stand-ins to match what the package takes now, in any thread. */
export function updateStandIns(recheck: SignalSet = 0n): void {
  if (!isMain || state.changing) return;
  const wanted = native.wantStandIns() | state.emittingTaken;
  const stale = (wanted ^ state.standing) | recheck;
  if (stale === 0n) return;
  placeStandIns(state.emitters, stale, wanted);
  state.standing = wanted;
  native.keepStandIns(wanted | state.keptForGood);
}

/** Puts the stand-ins of these signals right, after `updateStandIns` may have been cut short. */
export function repairStandIns(signals: SignalSet): void {
  // Node's own hooks may have been cut too, between changing a watcher and making a note of it.
  const cut = state.placing;
  state.keptForGood |= cut;
  for (const signo of numbersOf(cut)) {
    const [name] = eventNamesOf(signo);
    if (name !== undefined) (process as Emitter).emit('removeListener', name, standInFor(signo));
  }
  state.changing = false;
  state.placing = 0n;
  updateStandIns(signals | cut);
}

function onListenersChanged(emitter: Emitter, name: unknown, listener: Listener, added: boolean) {
  const signo = typeof name === 'string' ? eventNames.get(name) : undefined;
  if (signo === undefined || !state.emitters.includes(emitter)) return;
  const report = () => {
    native.setListened(signo, isListened(signo));
  };

  if (listener === standInFor(signo)) {
    if (state.changing) return;
    // `removeAllListeners` took the stand-in, or vm is putting it back. Let that call finish first.
    process.nextTick(() => {
      updateStandIns(only(signo));
      report(); // vm may have run in between, with no listener to put back
    });
    report();
  } else if (added) {
    if (has(state.standing, signo) && isFull(emitter, name as string)) {
      // The stand-in is removed for a tick, so that it does not count towards Node's warning of a leak.
      placeStandIns([emitter], only(signo), 0n);
      process.nextTick(updateStandIns, only(signo));
    }
    if (!isListened(signo)) state.contexts.set(signo, new Context());
    native.setListened(signo, true); // 'newListener' comes before the listener is in the list
    native.screenWatchers(); // and after Node's own hook, which starts the watcher
  } else {
    if (!isListened(signo)) state.contexts.delete(signo);
    report();
  }
  // Bun and Deno change the disposition after this event, not before it.
  if (!isNode) process.nextTick(report);
}

function track(emitter: Emitter): void {
  emitter.on('newListener', (name: unknown, listener: Listener) => {
    onListenersChanged(emitter, name, listener, true);
  });
  emitter.on('removeListener', (name: unknown, listener: Listener) => {
    onListenersChanged(emitter, name, listener, false);
  });
}

/** Starts telling the core which signals have listeners. It is called once, on the main thread. */
export function trackListeners(): void {
  if (listenedOn(process) !== 0n) native.screenWatchers();
  track(process);
}

/**
 * Tracks jest's copy of `process` too, at each loading on the main thread. Test files follow one
 * another, so only the latest copy counts.
 */
export function trackUsersProcess(): void {
  if (state.emitters.includes(usersProcess)) return;
  const [, earlier = usersProcess] = state.emitters;
  const changed = listenedOn(earlier) | listenedOn(usersProcess);
  state.emitters = [process, usersProcess];
  track(usersProcess);
  updateStandIns(state.standing);
  for (const signo of numbersOf(changed)) native.setListened(signo, isListened(signo));
}

function emit(signo: number, taken: SignalSet): void {
  const emitAll = () => {
    for (const emitter of state.emitters) {
      for (const name of eventNamesOf(signo)) emitter.emit(name, name, signo);
    }
  };
  state.emitting = true;
  state.emittingTaken = taken;
  try {
    updateStandIns();
    const context = state.contexts.get(signo);
    if (context === undefined) emitAll();
    else context.runInAsyncScope(emitAll);
  } catch (error) {
    native.reportUncaught(error);
  } finally {
    state.emitting = false;
    state.emittingTaken = 0n;
    updateStandIns();
  }
}

/** Emits what the core has queued for listeners, or has stopped deferring. */
export function emitToListeners(): void {
  if (!isMain) return;
  const horizon = native.latestSequence();
  for (let event; (event = eventIf(native.takeForListeners(horizon)));) {
    emit(event.signo, wasTaken() ? only(event.signo) : 0n);
  }
}

const loopsInWorker = shared('loops-in-worker', () => new Map<number, Set<number>>());

/** A worker hears no signal through `process`, but its loops need stand-ins for `process.emit`. */
export function noteLoopInWorker(id: number, signals: SignalSet, open: boolean): void {
  if (isMain || !isNode) return;
  for (const signo of numbersOf(signals)) {
    const loops = loopsInWorker.get(signo) ?? new Set();
    loopsInWorker.set(signo, loops);
    loops[open ? 'add' : 'delete'](id);
    setStandIn(usersProcess, signo, standInFor(signo), loops.size > 0);
  }
}
