import { warnIfUnderTsx } from '../core/coexist/tsx';
import type { Signals } from '../core/names';
import { enter, leave, type Group } from '../core/sections';
import { toMask } from '../core/signal-set';
import { checkFunction, isThenable } from '../core/validate';

/** An open block. It ends with `close()`, or with the scope of a `using`. */
export interface SignalBlock extends Disposable {
  close(): void;
}

const TERMINATING = toMask(['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM']);

function open(signals: Signals | undefined): Group {
  const held = enter(signals === undefined ? TERMINATING : toMask(signals));
  warnIfUnderTsx();
  return held;
}

/**
 * Runs `section` with signals blocked for the whole process: HUP, INT, QUIT and TERM unless you
 * name others. If it returns a promise, they stay blocked until that settles. What arrived in the
 * meantime is delivered when the last section or block ends.
 */
export function critical<T>(section: () => T, signals?: Signals): T {
  checkFunction('section', section);
  const held = open(signals);
  let settlesLater = false;
  try {
    const result = section();
    if (!isThenable(result)) return result;
    const settled = Promise.resolve(result).finally(() => {
      leave(held);
    });
    settlesLater = true;
    return settled as T;
  } finally {
    if (!settlesLater) leave(held);
  }
}

/** `critical` without a callback: blocks until it is closed. Blocks may end in any order. */
export function blockSignals(signals?: Signals): SignalBlock {
  const held = open(signals);
  let isOpen = true;
  const close = () => {
    if (!isOpen) return;
    isOpen = false;
    leave(held);
  };
  return { close, [Symbol.dispose]: close };
}
