// Finds and loads the binary.
import { closeSync, existsSync, openSync, readSync } from 'node:fs';
import { dirname } from 'node:path';

import type Bindings from 'bindings';

const FILE = 'sigaction.node';

// An executable names its dynamic loader near its start.
function usesMusl(): boolean {
  const start = Buffer.alloc(4096);
  const executable = openSync(process.execPath, 'r');
  try {
    readSync(executable, start);
  } finally {
    closeSync(executable);
  }
  return start.includes('/ld-musl-');
}

function hostName(): string {
  const name = `${process.platform}-${process.arch}`;
  return process.platform === 'linux' ? `${name}-${usesMusl() ? 'musl' : 'glibc'}` : name;
}

function open(path: string): unknown {
  const addon = { exports: {} };
  process.dlopen(addon, path);
  return addon.exports;
}

function load(root: string): unknown {
  const compiled = `${root}/build/Release/${FILE}`;
  if (existsSync(compiled)) return open(compiled);
  const prebuilt = `${root}/prebuilds/${hostName()}/${FILE}`;
  if (existsSync(prebuilt)) return open(prebuilt);
  // `bindings` knows the other places where builds end up. Loading it would add a third to our
  // start-up time, so it comes last.
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  const bindings = require('bindings') as typeof Bindings;
  return bindings({ bindings: FILE, module_root: root });
}

/** Loads the binary that was compiled here if there is one, and otherwise the prebuilt one. */
export function loadAddon(): unknown {
  if (process.platform !== 'linux' && process.platform !== 'darwin') {
    const name = process.platform === 'win32' ? 'Windows' : process.platform;
    const message = `sigaction is not supported on ${name}: it needs Linux or macOS.`;
    throw Object.assign(new Error(message), { code: 'ENOSYS' });
  }
  const root = dirname(__dirname);
  try {
    return load(root);
  } catch (cause) {
    const problem =
      cause instanceof Error && !('tries' in cause)
        ? `its binary did not load (${cause.message})`
        : `it has no binary for ${hostName()}`;
    const message =
      `sigaction cannot start: ${problem}. To compile one, install Python 3, make and a C++17 ` +
      `compiler, and run "npx node-gyp rebuild" in ${root}. ` +
      'If you use a bundler, mark sigaction as external.';
    throw Object.assign(new Error(message, { cause }), { code: 'ERR_DLOPEN_FAILED' });
  }
}
