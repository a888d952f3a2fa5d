// The fast poll. The core changes one word whenever a poll might answer differently, so a poller
// remembers the word that it last asked at, and asks again only when that has changed.
import { native } from './binding';

const word = new Int32Array(native.word);

/** No stamp equals this: the word is always even. */
export const NEVER_SEEN = 1;

const ticks = new Uint8Array(1);

/** The word now. Read it before asking the core, so that a change in between is not lost. */
export function stamp(): number {
  return Atomics.load(word, 0);
}

/**
 * Whether the word is still `seen`. A JIT may move a plain read out of a loop, and Bun's does, so
 * every 256th read is an atomic one.
 */
export function unchanged(seen: number): boolean {
  const tick = ((ticks[0] as number) + 1) & 255;
  ticks[0] = tick;
  return (tick === 0 ? stamp() : word[0]) === seen;
}
