// Sees each child that `child_process` starts on this thread, just before it starts.
import type { ChildProcess } from 'node:child_process';

import { load, process } from '../../base/runtime';
import { shared } from '../../core/coexist/copies';

/** What Node hands down for a call of `spawn`, `execSync` or any of their like. */
export interface SpawnOptions {
  detached?: boolean;
  stdio?: unknown;
}

/** How a child has ended. */
export interface Ending {
  status?: number | null;
  signal?: string | null;
}

/** An asynchronous call gives its child, and a synchronous one how its child has ended. */
export type Outcome = { child: ChildProcess } | { child?: undefined; ending: Ending };

export type Start = (options: SpawnOptions) => Outcome;

/** An interceptor must call `start` once, with these options or others, and return the outcome. */
export type Interceptor = (options: SpawnOptions, start: Start) => Outcome;

interface Spawner {
  spawn: (options: SpawnOptions) => unknown;
}

const state = shared('spawns', () => ({
  isHooked: false,
  syncBinding: undefined as Spawner | null | undefined,
}));

/** Gives an object a method of its own that, like one of its class, does not show when it is printed. */
export function override(object: object, name: string, value: unknown): void {
  Object.defineProperty(object, name, { value, configurable: true, writable: true });
}

// Node announces each asynchronous child between making its object and starting it.
function hookAsync(intercept: Interceptor): void {
  const onChild = (message: unknown) => {
    const child = (message as { process: ChildProcess & Spawner }).process;
    const { spawn } = child;
    override(child, 'spawn', (given: SpawnOptions | null | undefined) => {
      if (typeof given !== 'object' || given === null) return spawn.call(child, given as never);
      let result: unknown;
      intercept(given, (options) => {
        result = spawn.call(child, options);
        return { child };
      });
      return result;
    });
  };
  load.channels().subscribe('child_process', onChild);
}

// Every synchronous function ends in this binding, also one that was imported long ago.
function findSyncBinding(): Spawner | null {
  const node = process as { binding?: (name: string) => Partial<Spawner>; noDeprecation?: boolean };
  const before = Object.getOwnPropertyDescriptor(node, 'noDeprecation');
  Reflect.set(node, 'noDeprecation', true); // for --pending-deprecation
  try {
    const binding = node.binding?.('spawn_sync');
    // Node already hands out a new copy of some bindings each time. Wrapping a copy would see no child.
    const isNodesOwn = binding === node.binding?.('spawn_sync');
    return isNodesOwn && typeof binding?.spawn === 'function' ? (binding as Spawner) : null;
  } catch {
    return null; // the permission model denies it
  } finally {
    if (before === undefined) delete node.noDeprecation;
    else Object.defineProperty(node, 'noDeprecation', before);
  }
}

function hookSync(binding: Spawner, intercept: Interceptor): void {
  const original = binding.spawn;
  const start = (options: SpawnOptions) => ({ ending: original.call(binding, options) as Ending });
  binding.spawn = (given) => (intercept(given, start) as { ending: Ending }).ending;
}

/** Whether `execSync` and its like can be seen. */
export function seesSyncChildren(): boolean {
  if (state.syncBinding === undefined) state.syncBinding = findSyncBinding();
  return state.syncBinding !== null;
}

/** The first interceptor stays for good, since hooking for each loop would be most of a short one's cost. */
export function interceptSpawns(intercept: Interceptor): void {
  if (state.isHooked) return;
  state.isHooked = true;
  hookAsync(intercept);
  if (seesSyncChildren()) hookSync(state.syncBinding as Spawner, intercept);
}
