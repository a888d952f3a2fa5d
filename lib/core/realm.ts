// Which `process` is meant. A program may replace the global, and jest gives each test file a copy.
import { EventEmitter } from 'node:events';

import { load } from './builtins';

/** The one that the code that loaded this copy of the package sees. */
export const usersProcess = globalThis.process;

/** Bun and Deno run the addon, but handle signals themselves and have little of libuv. */
export const isNode = !('bun' in usersProcess.versions || 'deno' in usersProcess.versions);

function outermost(): NodeJS.Process | undefined {
  // Node's own functions are of our realm, unless a sandbox has loaded us.
  if (EventEmitter instanceof Function) return load.process();
  return load.vm().runInThisContext('globalThis.process') as NodeJS.Process | undefined;
}

/** The real one. */
export const process = (isNode ? outermost() : undefined) ?? usersProcess;
