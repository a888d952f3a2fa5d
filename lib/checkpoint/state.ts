// Checks that a state would come back equal. Node's serializer refuses only some of what would not:
// it loads an instance of a class as a plain object, and writes lists that are too deep to read.
import { isDeepStrictEqual, types } from 'node:util';

import { show, withCode } from '../base/errors';

const DEEPEST = 500;

/** Node reads, writes and hashes at most 2 GiB at a time. A few bytes are left for the first line. */
export const LARGEST_BYTES = 2 ** 31 - 1024;

/** An object with up to this many primitives is checked again sooner than it is remembered. */
const SMALL = 16;

const TYPED_ARRAY = /^(Big(Int|Uint)64|Float(32|64)|(Int|Uint)(8|16|32)|Uint8Clamped)Array$/;

const WHAT_IT_HOLDS =
  'A checkpoint holds primitives, plain objects, arrays, Map, Set, Date, ArrayBuffer, Buffer and ' +
  'typed arrays.';

export function tooLarge(name: string, cause?: unknown): RangeError {
  const message = `The ${name} is too large for a checkpoint, which holds up to 2 GiB.`;
  return withCode(
    new RangeError(message, cause === undefined ? {} : { cause }),
    'ERR_OUT_OF_RANGE',
  );
}

/** The path to the value is put together only as this goes up the stack. */
class Refusal extends Error {
  path = '';
  isTooDeep = false;
}

/** 'Object', 'Map' and so on, also in another realm, such as jest's. Empty for any other class. */
function builtInClassOf(prototype: object): string {
  if (prototype === Buffer.prototype) return 'Uint8Array';
  const maker = (prototype as { constructor?: unknown }).constructor;
  if (typeof maker !== 'function' || maker.prototype !== prototype) return '';
  const isNative = /\{\s*\[native code\]\s*\}$/.test(Function.prototype.toString.call(maker));
  return isNative ? maker.name : '';
}

function accessorOf(key: string): string {
  if (/^\d+$/.test(key)) return `[${key}]`;
  return /^[A-Za-z_$][\w$]*$/.test(key) ? `.${key}` : `[${show(key)}]`;
}

/** How to get the child at `index` of `#childrenOf(parent)`, in the words of JavaScript. */
function stepTo(parent: object, index: number): string {
  if (types.isSet(parent)) return `.values()[${index}]`;
  if (!types.isMap(parent)) return accessorOf(Object.keys(parent)[index] ?? '?');
  if (index % 2 === 0) return `.keys()[${index / 2}]`;
  return `.get(${show([...parent.keys()][index >> 1])})`;
}

function refuseExtraKeys(value: object): void {
  const [key] = Object.keys(value);
  if (key === undefined) return;
  throw Object.assign(new Refusal('would be lost'), { path: accessorOf(key) });
}

// Listing the keys of a large typed array would take seconds, so it is compared with a bare twin.
function refuseExtraKeysOfView(view: NodeJS.TypedArray): void {
  const { constructor } = Object.getPrototypeOf(view) as { constructor: Uint8ArrayConstructor };
  const [buffer, offset, length] = [view.buffer as ArrayBuffer, view.byteOffset, view.length];
  const twin = Buffer.isBuffer(view)
    ? Buffer.from(buffer, offset, length)
    : new constructor(buffer, offset, length);
  if (isDeepStrictEqual(view, twin)) return;
  const path = accessorOf(Object.keys(view).at(-1) ?? '?');
  throw Object.assign(new Refusal('would be lost'), { path });
}

class Inspection {
  /** The objects that have no prototype. The serializer gives them one. */
  readonly bare = new Set<object>();
  /** At least this many bytes will be written. */
  bytes = 0;
  readonly #seen = new Set<object>();
  readonly #classes = new Map<object, string>();

  visit(value: unknown, depth: number): void {
    if (typeof value === 'string') this.bytes += value.length;
    else if (typeof value === 'function') throw new Refusal('is a function');
    else if (typeof value === 'symbol') throw new Refusal('is a symbol');
    else if (typeof value === 'object' && value !== null) this.#visitObject(value, depth);
  }

  #visitObject(value: object, depth: number): void {
    if (this.#seen.has(value)) return;
    if (depth > DEEPEST) throw Object.assign(new Refusal(), { isTooDeep: true });
    const children = this.#childrenOf(value);
    if (children.length > SMALL || children.some((child) => typeof child === 'object')) {
      this.#seen.add(value);
    }
    let index = 0;
    try {
      for (; index < children.length; index++) this.visit(children[index], depth + 1);
    } catch (error) {
      if (error instanceof Refusal) error.path = stepTo(value, index) + error.path;
      throw error;
    }
  }

  /** In the order in which the serializer takes them, so that both reach the same depth. */
  #childrenOf(value: object): unknown[] {
    if (types.isProxy(value)) throw new Refusal('is a Proxy');
    for (const key of Object.getOwnPropertySymbols(value)) {
      if (!Object.prototype.propertyIsEnumerable.call(value, key)) continue;
      throw Object.assign(new Refusal('has a symbol for its key'), { path: `[${show(key)}]` });
    }
    const kind = this.#classOf(value);
    if (kind === 'Object' ? !Array.isArray(value) : kind === 'Array' && Array.isArray(value)) {
      return Object.values(value);
    }
    if (TYPED_ARRAY.test(kind) && types.isTypedArray(value)) {
      refuseExtraKeysOfView(value);
      return this.#noteBytes(value);
    }
    let children: unknown[];
    if (kind === 'Map' && types.isMap(value)) children = [...value].flat();
    else if (kind === 'Set' && types.isSet(value)) children = [...value];
    else if (kind === 'Date' && types.isDate(value)) children = [];
    else if (kind === 'ArrayBuffer' && types.isArrayBuffer(value))
      children = this.#noteBytes(value);
    else throw new Refusal(`is an instance of ${nameOfClass(value)}`);
    refuseExtraKeys(value);
    return children;
  }

  #classOf(value: object): string {
    const prototype = Object.getPrototypeOf(value) as object | null;
    if (prototype === Object.prototype) return 'Object';
    if (prototype === null) {
      this.bare.add(value);
      return 'Object';
    }
    const kind = this.#classes.get(prototype) ?? builtInClassOf(prototype);
    this.#classes.set(prototype, kind);
    return kind;
  }

  #noteBytes(value: ArrayBuffer | NodeJS.TypedArray): [] {
    this.#seen.add(value);
    this.bytes += value.byteLength;
    return [];
  }
}

function nameOfClass(value: object): string {
  const { name } = Object((value as { constructor?: unknown }).constructor) as { name?: unknown };
  return typeof name === 'string' && name !== '' && name !== 'Object' ? name : 'another class';
}

/** Throws, naming the property, if `value` would not come back. Returns its objects with no prototype. */
export function checkState(name: string, value: unknown): object[] {
  const inspection = new Inspection();
  try {
    inspection.visit(value, 1);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (error.isTooDeep) {
      const message = `${name}${error.path.slice(0, 60)}… is nested beyond ${DEEPEST} levels.`;
      throw withCode(new RangeError(message), 'ERR_OUT_OF_RANGE');
    }
    const message = `Cannot save ${name}${error.path}: it ${error.message}. ${WHAT_IT_HOLDS}`;
    throw withCode(new TypeError(message), 'ERR_INVALID_ARG_TYPE');
  }
  if (inspection.bytes > LARGEST_BYTES) throw tooLarge(name);
  return [...inspection.bare];
}
