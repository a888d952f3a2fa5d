// What the package takes from the runtime: its `process`, its modules and its async contexts.
/* eslint-disable @typescript-eslint/no-require-imports */
import { AsyncResource } from 'node:async_hooks';
import type * as crypto from 'node:crypto';
import type * as channels from 'node:diagnostics_channel';
import { EventEmitter } from 'node:events';
import type * as perfHooks from 'node:perf_hooks';
import type * as timerPromises from 'node:timers/promises';
import type * as tty from 'node:tty';
import type * as url from 'node:url';
import type * as v8 from 'node:v8';
import type * as vm from 'node:vm';
import type * as workerThreads from 'node:worker_threads';

/**
 * The `process` that the code that loaded this copy of the package sees. A program may replace the
 * global, and jest gives each test file a copy.
 */
export const usersProcess = globalThis.process;

/** Bun and Deno run the addon, but handle signals themselves and have little of libuv. */
export const isNode = !('bun' in usersProcess.versions || 'deno' in usersProcess.versions);

function outermost(): NodeJS.Process | undefined {
  // Node's own functions are of our realm, unless a sandbox has loaded us. An `import` of
  // node:process would copy all of its properties.
  if (EventEmitter instanceof Function) return require('node:process') as NodeJS.Process;
  const { runInThisContext } = require('node:vm') as typeof vm;
  return runInThisContext('globalThis.process') as NodeJS.Process | undefined;
}

/** The real `process`. */
export const process = (isNode ? outermost() : undefined) ?? usersProcess;

// jest refuses a `require` once its test file has ended. So `require` is used only on a Node before
// 20.16, which has no `getBuiltinModule`.
function builtin(name: string, byRequire: () => unknown): unknown {
  return (process as Partial<NodeJS.Process>).getBuiltinModule?.(name) ?? byRequire();
}

/** Node's modules that are loaded only when they are needed, since each adds to the start-up time. */
export const load = {
  abortController: () => globalThis.AbortController, // Node loads it when the global is first read
  channels: () =>
    builtin('node:diagnostics_channel', () =>
      require('node:diagnostics_channel'),
    ) as typeof channels,
  crypto: () => builtin('node:crypto', () => require('node:crypto')) as typeof crypto,
  perfHooks: () => builtin('node:perf_hooks', () => require('node:perf_hooks')) as typeof perfHooks,
  workerThreads: () =>
    builtin('node:worker_threads', () => require('node:worker_threads')) as typeof workerThreads,
  timerPromises: () =>
    builtin('node:timers/promises', () => require('node:timers/promises')) as typeof timerPromises,
  tty: () => builtin('node:tty', () => require('node:tty')) as typeof tty,
  url: () => builtin('node:url', () => require('node:url')) as typeof url,
  v8: () => builtin('node:v8', () => require('node:v8')) as typeof v8,
};

/** The `AsyncLocalStorage` context of whoever creates it, for callbacks that run later. */
export class Context extends AsyncResource {
  constructor() {
    super('sigaction');
  }

  /** Test runners call `hasRef` to decide whether to report a resource as an open handle. */
  hasRef(): boolean {
    return false;
  }
}
