import type { Failure } from '../base/errors';
import { checkWork, isThenable } from '../base/validate';
import { native, type SignalSet } from '../core/binding';
import { isMain } from '../core/coexist/listeners';
import { warnIfUnderTsx } from '../core/coexist/tsx';
import { Closed } from '../core/enums';
import { listenersTurn, nextMaintenance } from '../core/keep-alive';
import type { Signals } from '../core/names';
import { withRepair } from '../core/repair';
import { aboutToOpen, Section } from '../core/sections';
import { toMask } from '../core/signal-set';
import { checkCriticalOptions, type CriticalOptions } from './critical-options';

/** An open block. It ends with `close()`, or with the scope of a `using` or `await using`. */
export interface SignalBlock extends Disposable, AsyncDisposable {
  close(): void;
}

const TERMINATING = toMask(['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM']);

function toHeld(signals: Signals | undefined): SignalSet {
  return signals === undefined ? TERMINATING : toMask(signals);
}

function open(section: Section, signals: SignalSet, isASave = false): void {
  if (!isASave) aboutToOpen();
  section.enter(signals);
  warnIfUnderTsx();
}

/** Leaves, and waits for the listeners that are due. Else the next section would hold their signal. */
function leaveForListeners(section: Section, failure?: Failure): Promise<void> | undefined {
  return (section.leave(failure) & Closed.ListenersDue) === 0 ? undefined : listenersTurn();
}

function leaveWhenSettled(section: Section, result: PromiseLike<unknown>): Promise<unknown> {
  return Promise.resolve(result).then(
    (value) => leaveForListeners(section)?.then(() => value) ?? value,
    async (error: unknown) => {
      await leaveForListeners(section, { error });
      throw error;
    },
  );
}

function run(body: () => unknown, signals: SignalSet, isASave = false): unknown {
  const section = new Section();
  return withRepair(
    () => section.leave(),
    (done) => {
      let settled, failure;
      try {
        open(section, signals, isASave);
        const result = body();
        return isThenable(result) ? (settled = leaveWhenSettled(section, result)) : result;
      } catch (error) {
        failure = { error };
        throw error;
      } finally {
        if (settled === undefined) section.leave(failure);
        done();
      }
    },
  );
}

/** An exit that is overdue comes just before the next section opens, but never before a save. */
export function criticalSave(save: () => void): void {
  run(save, TERMINATING, true);
}

async function runFairly(section: () => unknown, signals: SignalSet): Promise<unknown> {
  // One turn for listeners is enough: more would let a flood keep this section from starting.
  for (let listenersRan = !isMain; ; listenersRan = true) {
    if (native.queueBehind(signals)) await nextMaintenance();
    else if (!listenersRan && (native.listenersDue() & signals) !== 0n) await listenersTurn();
    else return run(section, signals);
  }
}

/** What `critical` gives for a section that returns a promise, or anything else with a `then`. */
// The first test lets `any` stay `any`.
type Settled<T> = 0 extends 1 & T ? T : T extends PromiseLike<infer V> ? Promise<V> : never;

/**
 * Runs `section` with signals blocked for the whole process: HUP, INT, QUIT and TERM unless you
 * name others. If it returns a promise, they stay blocked until that settles. What arrived in the
 * meantime is delivered when the last section or block ends.
 */
export function critical<T extends PromiseLike<unknown>>(
  section: () => T,
  options?: Signals | CriticalOptions,
): Settled<T>;
/**
 * Runs `section` with signals blocked, but not while a signal waits behind other sections. Never
 * nest it in another section: it would wait for ever.
 */
export function critical<T>(
  section: () => T,
  options: CriticalOptions & { fair: true },
): Promise<Awaited<T>>;
/** Runs `section` with signals blocked. With `fair`, the result is a promise. */
export function critical<T>(
  section: () => T,
  options: CriticalOptions & { fair?: false | undefined },
): T;
export function critical<T>(section: () => T, options: CriticalOptions): T | Promise<Awaited<T>>;
/**
 * Runs `section` with signals blocked for the whole process: HUP, INT, QUIT and TERM unless you
 * name others. What arrived in the meantime is delivered when the last section or block ends.
 */
export function critical<T>(section: () => T, signals?: Signals): T;
export function critical(section: () => unknown, second?: Signals | CriticalOptions): unknown {
  checkWork('section', section);
  const { signals, fair } = checkCriticalOptions(second);
  return fair ? runFairly(section, toHeld(signals)) : run(section, toHeld(signals));
}

/** `critical` without a callback: blocks until it is closed. Blocks may end in any order. */
export function blockSignals(signals?: Signals): SignalBlock {
  const section = new Section();
  open(section, toHeld(signals));
  const close = () => {
    section.leave();
  };
  return {
    close,
    [Symbol.dispose]: close,
    [Symbol.asyncDispose]: async () => leaveForListeners(section),
  };
}
