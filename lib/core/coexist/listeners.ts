// The main thread's half of living beside `process.on`; native/coexist/listeners.h is the other.
//
// We tell the core which signals have listeners, keep the stand-ins, and emit the events that the
// core queues for listeners.
import { native, type SignalSet } from '../binding';
import { eventIf, wasTaken } from '../events';
import { has, numbersOf, only } from '../signal-set';
import { shared } from './copies';
import { isNode } from './runtime';
import { isFull, setStandIn } from './stand-ins';

type Listener = (...args: unknown[]) => void;
const emitter: NodeJS.EventEmitter = process;

// Node treats each alias as an event of its own, and does not know SIGCLD.
const eventNames = new Map(native.names.filter(([name]) => name !== 'SIGCLD'));

const namesBySigno = new Map<number, string[]>();
for (const [name, signo] of eventNames) namesBySigno.set(signo, [...eventNamesOf(signo), name]);

function eventNamesOf(signo: number): string[] {
  return namesBySigno.get(signo) ?? [];
}

function listenedAtLoad(): SignalSet {
  let listened = 0n;
  for (const [name, signo] of eventNames) {
    if (emitter.rawListeners(name).length > 0) listened |= only(signo);
  }
  return listened;
}

const state = shared('listeners', () => ({
  isMain: native.adoptListeners(listenedAtLoad()),
  standIn: sigactionStandIn,
  standing: 0n,
  emitting: false,
  /** The signal that we are emitting, if the package had taken it. */
  emittingTaken: 0n,
  /** We are adding or removing stand-ins ourselves. */
  changing: false,
}));

export const { isMain } = state;

function sigactionStandIn(name: unknown, signo: unknown): void {
  // Node passes the number too, which tells its events from a plain `process.emit('SIGINT')`.
  if (typeof signo !== 'number' || eventNames.get(name as string) !== signo) return;
  // libuv has queued it, so it came before any of the loops that are open now.
  if (name !== 'SIGCHLD' && !state.emitting) native.interruptLoops(signo);
}

// `rawListeners`, because tsx hides its listener from `listeners` and `listenerCount`.
function isListened(signo: number): boolean {
  return eventNamesOf(signo).some((name) =>
    emitter.rawListeners(name).some((listener) => listener !== state.standIn),
  );
}

/** Adds and removes stand-ins to match what the package takes now, in any thread. */
export function updateStandIns(recheck: SignalSet = 0n): void {
  if (!isMain || state.changing) return;
  const wanted = native.wantStandIns() | state.emittingTaken;
  const stale = (wanted ^ state.standing) | recheck;
  if (stale === 0n) return;
  state.changing = true;
  try {
    for (const signo of numbersOf(stale)) {
      setStandIn(emitter, eventNamesOf(signo)[0] as string, state.standIn, has(wanted, signo));
    }
  } finally {
    state.changing = false;
  }
  state.standing = wanted;
  native.keepStandIns(wanted);
}

/** After an `updateStandIns` for these signals may have been cut short. */
export function repairStandIns(signals: SignalSet): void {
  state.changing = false;
  for (const signo of numbersOf(signals)) if (namesBySigno.has(signo)) updateStandIns(only(signo));
}

/** The stand-in steps out for a tick, so that it does not count towards Node's warning of a leak. */
function makeRoom(signo: number): void {
  state.changing = true;
  try {
    setStandIn(emitter, eventNamesOf(signo)[0] as string, state.standIn, false);
  } finally {
    state.changing = false;
  }
  process.nextTick(updateStandIns, only(signo));
}

function onListenersChanged(name: string | symbol, listener: Listener, added: boolean): void {
  const signo = typeof name === 'string' ? eventNames.get(name) : undefined;
  if (signo === undefined || (state.changing && listener === state.standIn)) return;
  const report = () => {
    native.setListened(signo, isListened(signo));
  };

  if (listener === state.standIn) {
    // `removeAllListeners` took it, or vm is putting it back. Let that finish first.
    process.nextTick(() => {
      updateStandIns(only(signo));
      report(); // vm may have run in between, with no listener to put back
    });
    report();
  } else if (added) {
    if (has(state.standing, signo) && isFull(emitter, name as string)) makeRoom(signo);
    native.setListened(signo, true); // 'newListener' comes before the listener is in the list
    native.screenWatchers(); // and after Node's own hook, which starts the watcher
  } else {
    report();
  }
  // Bun and Deno change the disposition after this event, not before it.
  if (!isNode) process.nextTick(report);
}

/** Once, on the main thread. */
export function trackListeners(): void {
  native.screenWatchers();
  emitter.on('newListener', (name: string | symbol, listener: Listener) => {
    onListenersChanged(name, listener, true);
  });
  emitter.on('removeListener', (name: string | symbol, listener: Listener) => {
    onListenersChanged(name, listener, false);
  });
}

function emit(signo: number, taken: SignalSet): void {
  state.emitting = true;
  state.emittingTaken = taken;
  try {
    updateStandIns();
    for (const name of eventNamesOf(signo)) emitter.emit(name, name, signo);
  } catch (error) {
    native.reportUncaught(error);
  } finally {
    state.emitting = false;
    state.emittingTaken = 0n;
    updateStandIns();
  }
}

/** Emits what the core has queued for listeners, or has stopped holding back. */
export function emitToListeners(): void {
  if (!isMain) return;
  const horizon = native.latestSequence();
  for (let event; (event = eventIf(native.takeForListeners(horizon)));) {
    emit(event.signo, wasTaken() ? only(event.signo) : 0n);
  }
}
