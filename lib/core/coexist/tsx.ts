// The `tsx` command relays signals to its child, and sends SIGKILL if the child's own `process.on`
// listener has not reported back in about 60 ms. `node --import tsx` has no such parent.
import { writeSync } from 'node:fs';

import { native } from '../binding';

export const underTsxCommand = process.execArgv.some((argument) =>
  /[\\/]tsx[\\/]dist[\\/]preflight\.c?js$/.test(argument),
);

const WARNING =
  'sigaction: the tsx command kills a program that does not answer a signal at once, so long ' +
  'synchronous steps and critical sections are not protected. Run it with "node --import tsx".';

let warned = !underTsxCommand;

/** Warns once per process, under that command only. */
export function warnIfUnderTsx(): void {
  if (warned) return;
  warned = true;
  const silenced =
    process.env.NODE_NO_WARNINGS === '1' || process.execArgv.includes('--no-warnings');
  if (silenced || !native.claimWarning()) return;
  const line = `(node:${process.pid}) Warning: ${WARNING}\n`;
  try {
    writeSync(2, line); // `emitWarning` would wait for an event loop that may never turn
  } catch {
    process.emitWarning(WARNING); // stderr is full or closed, so leave it to Node
  }
}
