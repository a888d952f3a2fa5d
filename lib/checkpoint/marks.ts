// The marks of done items: a key's hash, its line in PATH.done, and a table of them outside the heap.
// docs/checkpoint-files.md describes the hash and the line, which are a stored format.

export type Key = string | number | bigint;

export const LINE_BYTES = 33;

/** The mark at hand, as four words and as a line. One is enough, and a new one for each item is slow. */
const hash = new Int32Array(4);
const line = Buffer.alloc(LINE_BYTES, '\n');

const rotate = (word: number, bits: number) => (word << bits) | (word >>> (32 - bits));

/** Two units of `text`, with zeros after its end, mixed for one lane of the hash. */
function mixed(text: string, at: number, before: number, bits: number, after: number): number {
  if (at >= text.length) return 0;
  const word = text.charCodeAt(at) | (at + 1 < text.length ? text.charCodeAt(at + 1) << 16 : 0);
  return Math.imul(rotate(Math.imul(word, before), bits), after);
}

function avalanche(word: number): number {
  word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
  return word ^ (word >>> 16);
}

function spread(a: number, b: number, c: number, d: number): void {
  const sum = (a + b + c + d) | 0;
  hash[0] = sum;
  hash[1] = sum + b;
  hash[2] = sum + c;
  hash[3] = sum + d;
}

const wordOf = (words: Int32Array, at: number) => words[at] as number;

/** MurmurHash3_x86_128. A call of node:crypto would cost several times as much as the rest of an item. */
function hashKey(key: Key): void {
  const text = String(key);
  const seed = typeof key === 'string' ? 0 : typeof key === 'number' ? 1 : 2;
  let [a, b, c, d] = [seed, seed, seed, seed];
  for (let at = 0; at < text.length; at += 8) {
    const isWhole = at + 8 <= text.length;
    a ^= mixed(text, at, 0x239b961b, 15, 0xab0e9789);
    if (isWhole) a = (Math.imul(rotate(a, 19) + b, 5) + 0x561ccd1b) | 0;
    b ^= mixed(text, at + 2, 0xab0e9789, 16, 0x38b34ae5);
    if (isWhole) b = (Math.imul(rotate(b, 17) + c, 5) + 0x0bcaa747) | 0;
    c ^= mixed(text, at + 4, 0x38b34ae5, 17, 0xa1e38b93);
    if (isWhole) c = (Math.imul(rotate(c, 15) + d, 5) + 0x96cd1c35) | 0;
    d ^= mixed(text, at + 6, 0xa1e38b93, 18, 0x239b961b);
    if (isWhole) d = (Math.imul(rotate(d, 13) + a, 5) + 0x32ac3b17) | 0;
  }
  const bytes = 2 * text.length;
  spread(a ^ bytes, b ^ bytes, c ^ bytes, d ^ bytes);
  for (let at = 0; at < 4; at++) hash[at] = avalanche(wordOf(hash, at));
  spread(wordOf(hash, 0), wordOf(hash, 1), wordOf(hash, 2), wordOf(hash, 3));
}

/** The line of this key, in a buffer that the next call writes over. */
export function lineOf(key: Key): Buffer {
  hashKey(key);
  for (let at = 0; at < 32; at++)
    line[at] = '0123456789abcdef'.charCodeAt((wordOf(hash, at >> 3) >>> (28 - 4 * (at & 7))) & 15);
  return line;
}

/** A slot is a hash, and then 0 if it is free, or else one more than its marks that no item has taken. */
const SLOT = 5;

const slotsFor = (marks: number) => new Int32Array(SLOT * Math.ceil(1.5 * marks + 16));

/** Where `slots` has the hash that `words` has at `from`, or the free slot for it. */
function find(slots: Int32Array, words: Int32Array, from: number): number {
  let at = SLOT * ((wordOf(words, from) >>> 0) % (slots.length / SLOT));
  for (; slots[at + 4] !== 0; at = (at + SLOT) % slots.length) {
    let same = 0;
    while (same < 4 && slots[at + same] === words[from + same]) same++;
    if (same === 4) break;
  }
  return at;
}

/** The marks of earlier runs. Each can be taken by one item, so equal items count one by one. */
export class Marks {
  /** How many marks no item has taken yet. */
  left = 0;
  #slots: Int32Array;
  #used = 0;

  constructor(count: number) {
    this.#slots = slotsFor(count);
  }

  /** Adds the marks of whole lines. */
  read(lines: Buffer): void {
    for (let start = 0; start < lines.length; start += LINE_BYTES, this.left++) {
      for (let word = 0, at = start; word < 4; word++) {
        let value = 0;
        for (const end = at + 8; at < end; at++) {
          const digit = lines[at] as number;
          value = (value << 4) | ((digit & 15) + 9 * (digit >> 6));
        }
        hash[word] = value;
      }
      const at = this.#place();
      this.#slots[at] = (wordOf(this.#slots, at) || 1) + 1;
    }
  }

  /** With `remember`, it gives 'again' for a key that it has been asked for before. */
  take(key: Key, remember: boolean): 'done' | 'new' | 'again' {
    if (this.left === 0 && !remember) return 'new';
    hashKey(key);
    const at = remember ? this.#place() : find(this.#slots, hash, 0) + 4;
    const count = wordOf(this.#slots, at);
    if (count > 1) {
      this.#slots[at] = count - 1;
      this.left--;
      return 'done';
    }
    if (remember) this.#slots[at] = 1;
    return remember && count === 1 ? 'again' : 'new';
  }

  /** Gives the mark at hand a slot, and returns the index of its count, which the caller must set. */
  #place(): number {
    if (this.#used * SLOT > 0.75 * this.#slots.length) this.#grow();
    const at = find(this.#slots, hash, 0);
    if (this.#slots[at + 4] === 0) this.#used++;
    for (let word = 0; word < 4; word++) this.#slots[at + word] = wordOf(hash, word);
    return at + 4;
  }

  #grow(): void {
    const [old, slots] = [this.#slots, slotsFor(2 * this.#used)];
    for (let from = 0; from < old.length; from += SLOT) {
      if (old[from + 4] === 0) continue;
      const at = find(slots, old, from);
      for (let word = 0; word < SLOT; word++) slots[at + word] = wordOf(old, from + word);
    }
    this.#slots = slots;
  }
}
