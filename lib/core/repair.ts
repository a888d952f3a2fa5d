// A stack overflow can strike in a `finally`, and a vm timeout skips it. Either leaves a synchronous
// section, loop or dispatch open with nobody to close it. But none can still be running when a
// microtask runs, so whatever is open then has been abandoned.
import { withOneFrame } from '../base/stack';
import { native } from './binding';
import { shared } from './coexist/copies';

type Frame = (...args: never[]) => unknown;

const state = shared('repair', () => ({
  /** For each call of `withRepair` that is not done, the outermost first. */
  repairs: [] as (() => void)[],
  /** The `withRepair` that made the outermost call, since each copy of the package has its own. */
  outermost: undefined as Frame | undefined,
  watching: false,
}));

/** An addon such as deasync runs the event loop inside a synchronous call. */
function isOnStack(frame: Frame | undefined): boolean {
  const below: { stack?: unknown } = {};
  return withOneFrame(undefined, () => {
    Error.captureStackTrace(below, frame); // only what is below that frame, or nothing
    return typeof below.stack === 'string' && /\n +at (?!async )/.test(below.stack);
  });
}

function repairAbandoned(): void {
  state.watching = false;
  if (state.repairs.length === 0 || isOnStack(state.outermost)) return;
  for (const repair of state.repairs.splice(0).reverse()) {
    try {
      repair();
    } catch (error) {
      native.reportUncaught(error);
    }
  }
}

/**
 * Runs `work`, which calls `done` once all that it has opened is closed, or handed to a promise. If
 * it is cut before that, at any point, `repair` is called from a microtask to close the rest.
 */
export function withRepair<T>(repair: () => void, work: (done: () => void) => T): T {
  const { repairs } = state;
  if (!state.watching) {
    void Promise.resolve().then(repairAbandoned);
    state.watching = true;
  }
  if (repairs.length === 0) state.outermost = withRepair;
  repairs.push(repair);
  return work(() => {
    if (repairs[repairs.length - 1] === repair) repairs.pop();
    else repairs.splice(repairs.lastIndexOf(repair), 1); // a call inside this one was cut
  });
}
