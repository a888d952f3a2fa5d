import { writeSync } from 'node:fs';

import { process } from './runtime';

/** A warning in Node's format. `emitWarning` would wait for an event loop that may never turn. */
export function warn(text: string): void {
  if (process.env.NODE_NO_WARNINGS === '1' || process.execArgv.includes('--no-warnings')) return;
  try {
    writeSync(2, `(node:${process.pid}) Warning: sigaction: ${text}\n`);
  } catch {
    process.emitWarning(`sigaction: ${text}`); // stderr is full or closed, so leave it to Node
  }
}

const given = new Set<string>();

export function warnOnce(text: string): void {
  if (given.has(text)) return;
  given.add(text);
  warn(text);
}
