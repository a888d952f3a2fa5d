// Checks that a state would come back equal. Node's serializer refuses only some of what would not:
// it loads an instance of a class as a plain object, and writes lists that are too deep to read.
import { types } from 'node:util';

import { show, withCode } from '../base/errors';
import { CLASSES } from './arrays';
import { codeOf } from './errors';
import { LargeMap } from './large-map';
import {
  accessorInJob,
  accessorOf,
  builtInClassOf,
  bytesOfBigInt,
  isDetached,
  keyInJob,
  keysOf,
  mayTrackItsBuffer,
  namedPropertyOf,
  nameOfClass,
  SHORT,
} from './properties';

const DEEPEST = 500;

/** The most that one call of V8's serializer may give. Node hashes at most 2 GiB at a time. */
export const LARGEST_BYTES = 2 ** 31 - 1024;

/**
 * An object that holds up to this many values, at all its levels, is checked again wherever it is
 * shared. Remembering every row of a table would take as much memory as the table.
 */
const SMALL = 64;

const WHAT_IT_HOLDS =
  'A checkpoint holds primitives, plain objects, arrays, Map, Set, Date, ArrayBuffer, Buffer and ' +
  'typed arrays.';

const TRACKS =
  'may track the length of a resizable buffer, and would stop. Save the buffer, and make the array after loading.';

/** A key that is no longer may be an index, which is written as a number. */
const LONGEST_INDEX = 10;

const TWO_BYTE = /[\u0100-\uffff]/;

/** A short string takes more room in memory than in the file, so it is not worth a look. */
const bytesOfString = (text: string) =>
  text.length * (text.length > 16 && TWO_BYTE.test(text) ? 2 : 1);

export function tooLarge(name: string, cause?: unknown): RangeError {
  const message =
    `The ${name} is too large for a checkpoint, which holds up to 2 GiB ` +
    "beside the state's typed arrays.";
  return withCode(
    new RangeError(message, cause === undefined ? {} : { cause }),
    'ERR_OUT_OF_RANGE',
  );
}

/** The path to the value is put together only as this goes up the stack. */
class Refusal extends Error {
  constructor(
    problem: string,
    public path = '',
  ) {
    super(problem);
  }
}

class TooDeep extends Refusal {}

function within(step: string, error: unknown): unknown {
  if (error instanceof Refusal) error.path = step + error.path;
  return error;
}

function refuseDetached(buffer: ArrayBufferLike): void {
  if (!isDetached(buffer)) return;
  throw new Refusal(
    "is detached. Its memory was transferred, or is WebAssembly's and has grown since.",
  );
}

const unsupported = (what: string, path?: string) => new Refusal(`${what}. ${WHAT_IT_HOLDS}`, path);

/** What the serializer must be told of a state. An object may be listed more than once. */
export interface Findings {
  /** The objects that have no prototype. The serializer gives them one. */
  readonly bare: object[];
  /** The `ArrayBuffer`s that the state holds as values, and not only through a view. */
  readonly buffers: ArrayBuffer[];
}

/** It takes values in the order in which the serializer does, so that both reach the same depth. */
class Inspection implements Findings {
  readonly bare: object[] = [];
  readonly buffers: ArrayBuffer[] = [];
  /** The size of all strings, keys and bigints, each of which the serializer writes once for each use. */
  bytes = 0;
  #values = 0;
  /** The objects that are being visited, outermost first. */
  readonly #open: object[] = [];
  readonly #checked = new LargeMap<object, true>();
  readonly #classes = new Map<object, string>();

  /**
   * An object that holds more values than `small` is visited only once. A job is only compared, so it
   * is not `strict`: its getters are read, and its hidden properties are left out. Errors do not show its strings.
   */
  constructor(
    readonly small: number,
    readonly strict: boolean,
  ) {}

  visit(value: unknown): void {
    this.#values++;
    if (typeof value === 'string') this.bytes += bytesOfString(value);
    else if (typeof value === 'bigint') this.bytes += bytesOfBigInt(value);
    else if (typeof value === 'function') throw unsupported('is a function');
    else if (typeof value === 'symbol') throw unsupported('is a symbol');
    else if (typeof value === 'object' && value !== null) this.#visitObject(value);
  }

  #visitObject(value: object): void {
    if (this.#open.includes(value) || this.#checked.get(value)) return;
    if (this.#open.push(value) > DEEPEST) throw new TooDeep('');
    const before = this.#values;
    this.#visitContents(value);
    this.#open.pop();
    if (this.#values - before > this.small) this.#checked.add(value, true);
  }

  #visitContents(value: object): void {
    if (types.isProxy(value)) throw unsupported('is a Proxy');
    for (const key of Object.getOwnPropertySymbols(value)) {
      if (!this.strict && !Object.prototype.propertyIsEnumerable.call(value, key)) continue;
      throw unsupported('has a symbol for its key', `[${show(key)}]`);
    }
    const kind = this.#classOf(value);
    if (kind === 'Object' && !Array.isArray(value)) this.#visitProperties(value);
    else if (kind === 'Array' && Array.isArray(value)) this.#visitArray(value);
    else if (CLASSES.includes(kind) && types.isTypedArray(value)) {
      if (value.length === 0) refuseDetached(value.buffer);
      if (this.strict && mayTrackItsBuffer(value)) throw new Refusal(TRACKS);
      this.#refuseProperty(namedPropertyOf(value, this.strict));
    } else {
      if (kind === 'Map' && types.isMap(value)) this.#visitMap(value);
      else if (kind === 'Set' && types.isSet(value)) this.#visitSet(value);
      else if (kind === 'ArrayBuffer' && types.isArrayBuffer(value)) {
        refuseDetached(value);
        this.buffers.push(value);
      } else if (kind !== 'Date' || !types.isDate(value)) {
        throw unsupported(`is an instance of ${nameOfClass(value)}`);
      }
      this.#refuseProperty(keysOf(value, this.strict)[0]);
    }
  }

  #accessorOf(key: string, index: number): string {
    return this.strict ? accessorOf(key) : accessorInJob(key, index);
  }

  #refuseProperty(key: string | undefined): void {
    if (key === undefined) return;
    throw new Refusal(`would be lost. ${WHAT_IT_HOLDS}`, this.#accessorOf(key, 0));
  }

  #visitProperties(object: object, keys = keysOf(object, this.strict)): void {
    for (const key of keys) {
      try {
        this.visit(this.#read(object, key));
      } catch (error) {
        throw within(this.#accessorOf(key, keys.indexOf(key)), error);
      }
      if (key.length > LONGEST_INDEX) this.bytes += bytesOfString(key);
    }
  }

  #read(object: object, key: string | number): unknown {
    if (!this.strict) return Reflect.get(object, key);
    const property = Object.getOwnPropertyDescriptor(object, key) as PropertyDescriptor;
    if (!('value' in property))
      throw new Refusal('is a getter or a setter, and would come back as a constant.');
    if (!property.enumerable) throw new Refusal('is not enumerable, and would be lost.');
    return property.value;
  }

  /** Only an array with holes or named properties is listed, as the serializer lists it too. */
  #visitArray(array: unknown[]): void {
    let index = 0;
    if (array.length > SHORT) {
      try {
        for (; index < array.length && index in array; index++)
          this.visit(this.#read(array, index));
      } catch (error) {
        throw within(`[${index}]`, error);
      }
      if (index === array.length && namedPropertyOf(array, this.strict) === undefined) return;
    }
    this.#visitProperties(
      array,
      keysOf(array, this.strict).filter((key, at) => at >= index && key !== 'length'),
    );
  }

  #visitMap(map: Map<unknown, unknown>): void {
    let index = 0;
    map.forEach((value, key) => {
      let isInKey = true;
      try {
        this.visit(key);
        isInKey = false;
        this.visit(value);
      } catch (error) {
        if (isInKey) throw within(`.keys()[${index}]`, error);
        throw within(`.get(${this.strict ? show(key) : keyInJob(key, index)})`, error);
      }
      index++;
    });
  }

  #visitSet(set: Set<unknown>): void {
    let index = 0;
    try {
      for (const value of set) {
        this.visit(value);
        index++;
      }
    } catch (error) {
      throw within(`.values()[${index}]`, error);
    }
  }

  #classOf(value: object): string {
    const prototype = Object.getPrototypeOf(value) as object | null;
    if (prototype === Object.prototype) return 'Object';
    if (prototype === null) {
      this.bare.push(value);
      return 'Object';
    }
    let kind = this.#classes.get(prototype);
    if (kind === undefined) this.#classes.set(prototype, (kind = builtInClassOf(prototype)));
    return kind;
  }
}

function inspect(path: string, name: 'state' | 'job', value: unknown, small: number): Findings {
  const inspection = new Inspection(small, name === 'state');
  try {
    inspection.visit(value);
  } catch (error) {
    if (error instanceof TooDeep) {
      const message = `${name}${error.path.slice(0, 60)}… is nested beyond ${DEEPEST} levels.`;
      throw withCode(new RangeError(message), 'ERR_OUT_OF_RANGE');
    }
    if (!(error instanceof Refusal)) throw error;
    const problem = `Cannot save ${name}${error.path}: it ${error.message}`;
    const message = `${problem} The checkpoint ${path} was left as it is.`;
    throw withCode(new TypeError(message), 'ERR_INVALID_ARG_TYPE');
  }
  if (inspection.bytes > LARGEST_BYTES) throw tooLarge(name);
  return { bare: inspection.bare, buffers: inspection.buffers };
}

/** Throws, naming the property and the checkpoint at `path`, if `value` would not come back. */
export function checkState(path: string, name: 'state' | 'job', value: unknown): Findings {
  try {
    return inspect(path, name, value, SMALL);
  } catch (error) {
    if (codeOf(error) !== 'ERR_OUT_OF_RANGE') throw error;
    // A small object was counted at each of its uses, which can make a state seem too deep or too large.
    return inspect(path, name, value, -1);
  }
}
