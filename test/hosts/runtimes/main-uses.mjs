// Runs the short programs of test/fixtures/main-uses.mjs, which need no test runner.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';

import { USES } from '../../fixtures/main-uses.mjs';

const TIME_LIMIT_MS = 60_000;

/** Each starts a command, and gives its pid, its output, the way to stop it, and its end. */
export const STOPPERS = {
  signal([command, ...args], cwd, signal = 'SIGTERM') {
    const child = spawn(command, args, {
      cwd,
      stdio: ['ignore', 'pipe', 'inherit'],
      detached: true,
    });
    return {
      pid: child.pid,
      onOutput: (callback) => child.stdout.on('data', callback),
      stop: () => child.kill(signal),
      ended: once(child, 'close').then(([code, signal]) => signal ?? code),
    };
  },
  parent: (command, cwd) =>
    STOPPERS.signal(['sh', '-c', '"$@"; :', 'sh', ...command], cwd, 'SIGKILL'),
  terminal([command, ...args], cwd, env = process.env) {
    const child = createRequire(import.meta.url)('node-pty').spawn(command, args, { cwd, env });
    return {
      pid: child.pid,
      onOutput: (callback) =>
        child.onData((text) => callback(stripVTControlCharacters(text).replaceAll('\r', ''))),
      stop: () => child.write('\x03'),
      ended: new Promise((resolve) => child.onExit(resolve)).then((end) =>
        end.signal ? `signal ${end.signal}` : end.exitCode,
      ),
    };
  },
};

/** Stops the program when it says "ready", and gives all that it printed, and its end. */
export async function outcomeOf(child) {
  const limit = setTimeout(() => process.kill(-child.pid, 'SIGKILL'), TIME_LIMIT_MS); // it leads a group
  let output = '';
  child.onOutput((text) => {
    if ((output += text) === 'ready\n') child.stop();
  });
  const end = await child.ended;
  clearTimeout(limit);
  return `${output.trim().replaceAll('\n', ' ')}; ${end}`;
}

export function report(name, got, expected) {
  console.log(got === expected ? `ok    ${name}` : `FAIL  ${name}: "${got}", not "${expected}"`);
  if (got !== expected) process.exitCode = 1;
}

/** `cwd` has test/fixtures, and the package. `command` is the runtime. */
export async function runMainUses(command, cwd, { hasTerminal = true } = {}) {
  for (const [name, { prints, ends, by = 'signal' }] of Object.entries(USES)) {
    if (by === 'terminal' && !hasTerminal) continue;
    const child = STOPPERS[by]([...command, join(cwd, 'test/fixtures/main-uses.mjs'), name], cwd);
    report(name, await outcomeOf(child), `${`ready ${prints}`.trim()}; ${ends}`);
  }
}
