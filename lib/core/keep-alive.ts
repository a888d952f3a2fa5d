// Keeping this thread's event loop alive, and waiting for it to turn.
import { native } from './binding';
import { shared } from './coexist/copies';

/** This thread's dealings with its event loop. event-loop.ts starts them. */
export const eventLoop = shared('event-loop', () => ({
  started: false,
  /** The event loop has run out of work, so an exit now is a natural one. */
  drained: false,
  /** How many reasons there are to keep this thread alive. */
  references: 0,
  /** The timer that polls for wake-ups where libuv cannot watch our pipe, as on Bun. */
  fallback: undefined as NodeJS.Timeout | undefined,
  atExit: new Set<() => unknown>(),
  /** What to call on each wake-up for maintenance, before listeners hear. */
  atMaintenance: new Set<() => void>(),
}));

/** Counts the reasons to keep this thread alive for a signal. */
export function keepAlive(change: 1 | -1): void {
  eventLoop.references += change;
  native.keepAlive(eventLoop.references > 0);
  eventLoop.fallback?.[eventLoop.references > 0 ? 'ref' : 'unref']();
}

// These waits go by way of the core's own wake-up, which no fake timer replaces.
const waiters = shared('turns', (): (() => void)[] => []);

/** Resolves once the core has woken the event loop for maintenance, and listeners have run. */
export function nextMaintenance(): Promise<void> {
  keepAlive(1);
  return new Promise((resolve) => waiters.push(resolve));
}

/** Resolves after the next turn of the event loop, in which the listeners that are due have run. */
export function listenersTurn(): Promise<void> {
  native.requestMaintenance();
  return nextMaintenance();
}

export function onMaintenanceDone(): void {
  for (const resolve of waiters.splice(0)) {
    keepAlive(-1);
    resolve();
  }
}
