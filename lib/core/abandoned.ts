// A stack overflow can strike in a `finally`, and a vm timeout skips it. Either leaves a synchronous
// section or loop open with nobody to close it. But none can still be running when a microtask runs,
// so whatever is open then has been abandoned.
import { native } from './binding';
import { shared } from './coexist/copies';

type Frame = (...args: never[]) => unknown;

const state = shared('abandoned', () => ({
  /** How many such calls have begun and not ended, and the function of the outermost. */
  depth: 0,
  outermost: undefined as Frame | undefined,
  watching: false,
  /** For loops, which are closed first: their `onEnd` may still count on a section. */
  loopRepairs: new Set<() => unknown>(),
  repairSections: undefined as (() => void) | undefined,
}));

export const frames = state;

/** An addon such as deasync runs the event loop inside a synchronous call. */
function isOnStack(frame: Frame | undefined): boolean {
  const below: { stack?: unknown } = {};
  const { stackTraceLimit, prepareStackTrace } = Error as {
    stackTraceLimit: number;
    prepareStackTrace?: unknown;
  };
  // `Reflect.set`, since these may be frozen.
  Reflect.set(Error, 'stackTraceLimit', 1);
  Reflect.set(Error, 'prepareStackTrace', undefined);
  try {
    Error.captureStackTrace(below, frame); // only what is below that frame, or nothing
    return typeof below.stack === 'string' && /\n +at (?!async )/.test(below.stack);
  } finally {
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
    Reflect.set(Error, 'prepareStackTrace', prepareStackTrace);
  }
}

function check(): void {
  state.watching = false;
  if (state.depth === 0 || isOnStack(state.outermost)) return;
  state.depth = 0;
  for (const repair of [...state.loopRepairs].reverse()) {
    state.loopRepairs.delete(repair);
    try {
      repair();
    } catch (error) {
      native.reportUncaught(error);
    }
  }
  state.repairSections?.();
}

/** Before `frame` opens anything. When all of that is closed, or handed to a promise: `depth--`. */
export function beginFrame(frame: Frame): void {
  if (!state.watching) {
    void Promise.resolve().then(check);
    state.watching = true;
  }
  if (state.depth++ === 0) state.outermost = frame;
}
