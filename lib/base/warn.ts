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

/** A generator's body runs when it is iterated, which is after `caller` has returned. */
export function warnIfGenerator(caller: string, body: object): void {
  const tag = (body as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag];
  if (tag !== 'GeneratorFunction' && tag !== 'AsyncGeneratorFunction') return;
  warnOnce(
    `${caller} was given a generator function, whose body runs later and is not protected. ` +
      `Iterate over the generator inside ${caller}, or call ${caller} inside the generator.`,
  );
}
