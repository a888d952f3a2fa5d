// Questions about one value of a state, answered without listing the items of a large array.
import { inspect } from 'node:util';

import { show } from '../base/errors';

/** Up to this length, listing an array's keys is quicker than asking `inspect`. */
export const SHORT = 100;

const WITH_NO_ITEMS = {
  ...{ maxArrayLength: 0, maxStringLength: 0, depth: 0, breakLength: Infinity, compact: true },
  ...{ customInspect: false, showHidden: false, colors: false, getters: false },
};

/**
 * The name of a property that an array or a typed array has beside its items, if it has one.
 * `Object.keys` would make a string of every index. `inspect` can leave the items out, and then
 * prints a colon only after such a name.
 */
export function namedPropertyOf(list: unknown[] | NodeJS.TypedArray): string | undefined {
  if (list.length <= SHORT && !Array.isArray(list)) return Object.keys(list)[list.length];
  const text = inspect(list, WITH_NO_ITEMS);
  return text.includes(':') ? (/, '?(.*?)'?:/.exec(text)?.[1] ?? '?') : undefined;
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
