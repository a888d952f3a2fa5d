import type { SignalSet } from '../core/binding';
import { hold, release } from '../core/blocks';
import { warnIfUnderTsx } from '../core/coexist/tsx';
import type { Signals } from '../core/names';
import { toMask } from '../core/signal-set';
import { checkFunction, isThenable } from '../core/validate';

/** An open block. It ends with `close()`, or with the scope of a `using`. */
export interface SignalBlock extends Disposable {
  close(): void;
}

const TERMINATING = toMask(['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM']);

function enter(signals: Signals | undefined): SignalSet {
  const held = signals === undefined ? TERMINATING : toMask(signals);
  hold(held);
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
  const held = enter(signals);
  let settlesLater = false;
  try {
    const result = section();
    if (!isThenable(result)) return result;
    const settled = Promise.resolve(result).finally(() => {
      release(held);
    });
    settlesLater = true;
    return settled as T;
  } finally {
    if (!settlesLater) release(held);
  }
}

/** `critical` without a callback: blocks until it is closed. Blocks may end in any order. */
export function blockSignals(signals?: Signals): SignalBlock {
  const held = enter(signals);
  let open = true;
  const close = () => {
    if (!open) return;
    open = false;
    release(held);
  };
  return { close, [Symbol.dispose]: close };
}
