// What saver.mjs saves and writes, and how to know that it is whole.
import assert from 'node:assert/strict';

/** Its size changes, since a host may have the last file's size in its cache. */
export const stateAfter = (saves) => new Float64Array(20_000 + (saves % 7) * 1000).fill(saves);

/** How many saves a loaded state stands for. It throws if the state is a mixture. */
export function savesIn(state) {
  if (state === undefined) return 0;
  assert.deepEqual(state, stateAfter(state[0]));
  return state[0];
}

/** The lines that come before one save. They overflow an output's buffer, so a kill leaves some unsaved. */
export const linesOf = (save) =>
  Array.from({ length: 150 }, (_, line) => `${`${save}.${line}`.padEnd(999, '.')}\n`);

export const outputAfter = (saves) =>
  Array.from({ length: saves }, (_, index) => linesOf(index + 1).join('')).join('');
