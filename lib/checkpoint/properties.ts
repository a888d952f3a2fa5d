// Questions about one value of a state, answered without listing the items of a large array.
import { inspect } from 'node:util';

import { show } from '../base/errors';

/** Up to this length, listing an array's keys is quicker than asking `inspect`. */
export const SHORT = 100;

const WITH_NO_ITEMS = {
  ...{ maxArrayLength: 0, maxStringLength: 0, depth: 0, breakLength: Infinity, compact: true },
  ...{ customInspect: false, showHidden: false, colors: false, getters: false },
};

const WITH_HIDDEN = { ...WITH_NO_ITEMS, showHidden: true };

/**
 * The name of a property that an array or a typed array has beside its items, if it has one.
 * Listing its keys would make a string of every index. `inspect` can leave the items out, and then
 * prints a colon only after a name. With `hidden`, some of those are the names of its class.
 */
export function namedPropertyOf(list: unknown[] | NodeJS.TypedArray, hidden: boolean) {
  if (list.length <= SHORT && !Array.isArray(list)) return keysOf(list, hidden)[list.length];
  const text = inspect(list, hidden ? WITH_HIDDEN : WITH_NO_ITEMS);
  for (const [, name = ''] of text.matchAll(/, \[?'?(.*?)'?\]?: /g)) {
    if (Object.hasOwn(list, name) ? name !== 'length' : !(name in list)) return name;
  }
  return undefined;
}

export const keysOf = (object: object, hidden: boolean): string[] =>
  hidden ? Object.getOwnPropertyNames(object) : Object.keys(object);

interface Resizable {
  resizable?: boolean;
  growable?: boolean;
  maxByteLength: number;
  resize(bytes: number): void;
}

/** Only growing its buffer shows whether a view tracks that. Where it cannot grow and shrink, it may. */
export function mayTrackItsBuffer(view: NodeJS.TypedArray): boolean {
  const buffer = view.buffer as ArrayBufferLike & Resizable;
  if (!buffer.resizable && !buffer.growable) return false;
  const [{ length }, { byteLength }] = [view, buffer];
  const withOneMore = view.byteOffset + view.byteLength + view.BYTES_PER_ELEMENT;
  if (!buffer.resizable || withOneMore > buffer.maxByteLength) return withOneMore > byteLength;
  if (length > 0 && withOneMore <= byteLength) return false;
  // A view that its buffer has shrunk away from seems empty, and comes back to life too.
  buffer.resize(length > 0 ? withOneMore : buffer.maxByteLength);
  const hasGrown = view.length > length;
  buffer.resize(byteLength);
  return hasGrown;
}

/** The least that V8's serializer writes for a bigint. It halves the number, since printing it is slow. */
export function bytesOfBigInt(value: bigint): number {
  let [rest, bytes] = [value < 0n ? -value : value, 0];
  for (let step = 2 ** 27; rest >= 2n ** 64n; step /= 2) {
    const high = rest >> BigInt(8 * step);
    if (high > 0n) [rest, bytes] = [high, bytes + step];
  }
  return bytes;
}

/** A buffer is detached when it has been transferred, or is WebAssembly's memory and has grown. */
export function isDetached(buffer: ArrayBufferLike): boolean {
  if (buffer.byteLength > 0) return false;
  try {
    new Uint8Array(buffer);
    return false;
  } catch {
    return true;
  }
}

/** 'Object', 'Map' and so on, also in another realm, such as jest's. Empty for any other class. */
export function builtInClassOf(prototype: object): string {
  if (prototype === Buffer.prototype) return 'Uint8Array';
  const maker = (prototype as { constructor?: unknown }).constructor;
  if (typeof maker !== 'function' || maker.prototype !== prototype) return '';
  const isNative = /\{\s*\[native code\]\s*\}$/.test(Function.prototype.toString.call(maker));
  return isNative ? maker.name : '';
}

export function nameOfClass(value: object): string {
  const { name } = Object((value as { constructor?: unknown }).constructor) as { name?: unknown };
  return typeof name === 'string' && name !== '' && name !== 'Object' ? name : 'another class';
}

/** How JavaScript reads the property with this key: `.name`, `[3]` or `['two words']`. */
export function accessorOf(key: string): string {
  if (/^\d+$/.test(key)) return `[${key}]`;
  return /^[A-Za-z_$][\w$]*$/.test(key) ? `.${key}` : `[${show(key)}]`;
}

/** A job may hold a password, so a string or an object that is a key of its `Map` or `Set` is named by its place. */
export const keyInJob = (key: unknown, index: number): string =>
  typeof key === 'string' || Object(key) === key ? `its key number ${index + 1}` : show(key);

/** A job's property is named by its place, unless its name is plain: a URL may hold a password. */
export const accessorInJob = (key: string, index: number): string =>
  /^[\w $.-]*$/.test(key) ? accessorOf(key) : `[${keyInJob(key, index)}]`;
