// Waiting for the event loop. It goes by way of the core's own wake-up, which no fake timer replaces.
import { native } from './binding';
import { shared } from './coexist/copies';
import { keepAlive } from './keep-alive';

const waiters = shared('turns', (): (() => void)[] => []);

/** Resolves once the core has woken the event loop for chores, and listeners have run. */
export function nextChores(): Promise<void> {
  keepAlive(1);
  return new Promise((resolve) => waiters.push(resolve));
}

/** Resolves after the next turn of the event loop, in which the listeners that are due have run. */
export function listenersTurn(): Promise<void> {
  native.requestChores();
  return nextChores();
}

export function onChoresDone(): void {
  for (const resolve of waiters.splice(0)) {
    keepAlive(-1);
    resolve();
  }
}
