import { Closed, type SignalSet } from '../core/binding';
import { warnIfUnderTsx } from '../core/coexist/tsx';
import type { Signals } from '../core/names';
import { enter, leave, type Group } from '../core/sections';
import { toMask } from '../core/signal-set';
import { listenersTurn } from '../core/turns';
import { checkFunction, isThenable } from '../core/validate';

/** An open block. It ends with `close()`, or with the scope of a `using` or `await using`. */
export interface SignalBlock extends Disposable, AsyncDisposable {
  close(): void;
}

const TERMINATING = toMask(['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM']);

function toHeld(signals: Signals | undefined): SignalSet {
  return signals === undefined ? TERMINATING : toMask(signals);
}

function open(signals: SignalSet): Group {
  const group = enter(signals);
  warnIfUnderTsx();
  return group;
}

/** Without this wait, the next section would hold the signal again before any listener had run. */
function leaveForListeners(group: Group): Promise<void> | undefined {
  return (leave(group) & Closed.ListenersDue) === 0 ? undefined : listenersTurn();
}

/**
 * Runs `section` with signals blocked for the whole process: HUP, INT, QUIT and TERM unless you
 * name others. If it returns a promise, they stay blocked until that settles. What arrived in the
 * meantime is delivered when the last section or block ends.
 */
export function critical<T>(section: () => T, signals?: Signals): T {
  checkFunction('section', section);
  const group = open(toHeld(signals));
  let settlesLater = false;
  try {
    const result = section();
    if (!isThenable(result)) return result;
    const settled = Promise.resolve(result).finally(() => leaveForListeners(group));
    settlesLater = true;
    return settled as T;
  } finally {
    if (!settlesLater) leave(group);
  }
}

/** `critical` without a callback: blocks until it is closed. Blocks may end in any order. */
export function blockSignals(signals?: Signals): SignalBlock {
  let group: Group | undefined = open(toHeld(signals));
  const end = <T>(how: (group: Group) => T) => {
    const ending = group;
    group = undefined;
    return ending && how(ending);
  };
  const close = () => {
    end(leave);
  };
  return {
    close,
    [Symbol.dispose]: close,
    [Symbol.asyncDispose]: async () => end(leaveForListeners),
  };
}
