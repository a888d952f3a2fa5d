// Node's modules that are loaded only when they are needed, since each adds to the start-up time.
// None may be needed at exit: jest refuses a `require` after its test file has ended.
/* eslint-disable @typescript-eslint/no-require-imports */
import type * as channels from 'node:diagnostics_channel';
import type * as perfHooks from 'node:perf_hooks';
import type * as tty from 'node:tty';
import type * as vm from 'node:vm';

export const load = {
  channels: () => require('node:diagnostics_channel') as typeof channels,
  perfHooks: () => require('node:perf_hooks') as typeof perfHooks,
  // An `import` of it would copy all of its properties.
  process: () => require('node:process') as NodeJS.Process,
  tty: () => require('node:tty') as typeof tty,
  vm: () => require('node:vm') as typeof vm,
};
