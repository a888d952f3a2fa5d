import { native } from './binding';
import { shared } from './coexist/copies';

/** This thread's dealings with its event loop. event-loop.ts starts them. */
export const eventLoop = shared('event-loop', () => ({
  started: false,
  /** The event loop has run out of work, so an exit now is a natural one. */
  drained: false,
  keepers: 0,
  /** Stands in for libuv's watcher where there is none. */
  fallback: undefined as NodeJS.Timeout | undefined,
  atExit: new Set<() => unknown>(),
}));

/** Counts the reasons to keep this thread alive for a signal. */
export function keepAlive(change: 1 | -1): void {
  eventLoop.keepers += change;
  native.keepAlive(eventLoop.keepers > 0);
  eventLoop.fallback?.[eventLoop.keepers > 0 ? 'ref' : 'unref']();
}
