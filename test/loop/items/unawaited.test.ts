// An `each` that nobody awaits, when its loop closes.
import { createRequire } from 'node:module';
import { setImmediate as turn } from 'node:timers/promises';

import { expect, test } from 'vitest';

const { AtomicLoop } = createRequire(import.meta.url)('sigaction');

test.each([
  ['an array', () => [1, 2, 3]],
  ['a Set', () => new Set([1, 2, 3])],
  ['an iterator', () => [1, 2, 3].values()],
])('over %s it starts nothing more, and resolves to false', async (_, items) => {
  const [loop, seen] = [new AtomicLoop({ signals: [] }), []];
  const result = loop.each(items(), (item) => turn(seen.push(item)).then(() => loop.close()));
  expect([await result, seen]).toEqual([false, [1]]);
});
