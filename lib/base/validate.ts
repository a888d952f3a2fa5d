// Checks for arguments. Each returns the value that it was given, typed.
import { outOfRange, show, wrongType, wrongValue } from './errors';

export const INT32_MIN = -(2 ** 31);
export const INT32_MAX = 2 ** 31 - 1;

export function checkFunction<F>(name: string, value: F): F {
  if (typeof value !== 'function') throw wrongType(name, 'a function', value);
  return value;
}

/** For a body, a section or a step. Calling a generator function would run none of its code. */
export function checkWork<F>(name: string, value: F): F {
  const tag = (checkFunction(name, value) as { [Symbol.toStringTag]?: unknown })[
    Symbol.toStringTag
  ];
  if (tag !== 'GeneratorFunction' && tag !== 'AsyncGeneratorFunction') return value;
  throw wrongType(name, 'a plain or an async function, since a generator runs later', value);
}

export function checkBoolean(name: string, value: unknown): boolean {
  if (typeof value !== 'boolean') throw wrongType(name, 'a boolean', value);
  return value;
}

export function checkString(name: string, value: unknown): string {
  if (typeof value !== 'string') throw wrongType(name, 'a string', value);
  return value;
}

export function checkNumber(name: string, value: unknown, min: number, max: number): number {
  if (typeof value !== 'number') throw wrongType(name, 'a number', value);
  if (!(value >= min && value <= max)) {
    throw outOfRange(name, max === Infinity ? `${min} or more` : `from ${min} to ${max}`, value);
  }
  return value;
}

export function checkInteger(name: string, value: unknown, min: number, max: number): number {
  if (typeof value !== 'number') throw wrongType(name, 'a number', value);
  if (!Number.isInteger(value) || value < min || value > max) {
    throw outOfRange(name, `an integer from ${min} to ${max}`, value);
  }
  return value;
}

/** Milliseconds; Infinity is "for ever". */
export function checkDuration(name: string, value: unknown): number {
  return checkNumber(name, value, 0, Infinity);
}

export function checkTimeout(value: unknown): number {
  return value === undefined ? Infinity : checkDuration('timeoutMs', value);
}

export function checkChoice<C extends string>(name: string, value: unknown, choices: readonly C[]) {
  if (!choices.includes(checkString(name, value) as C)) {
    throw wrongValue(name, `must be one of ${choices.map(show).join(', ')}`, value);
  }
  return value as C;
}

/** An object with no keys but these. */
export function checkObject<T extends object>(
  name: string,
  value: T,
  known: readonly (keyof T & string)[],
): T {
  if (typeof value !== 'object' || (value as T | null) === null || Array.isArray(value)) {
    throw wrongType(name, 'an object', value);
  }
  for (const key of Object.keys(value)) {
    if (!(known as readonly string[]).includes(key)) {
      throw wrongValue(name, `has an unknown option; it takes ${known.join(', ')}`, key);
    }
  }
  return value;
}

export function checkIterableOfSignals<T extends Iterable<unknown>>(signals: T): T {
  if (typeof (signals as Partial<T> | null)?.[Symbol.iterator] === 'function') return signals;
  throw wrongType('signals', 'a signal or an iterable of signals', signals);
}

/** Applies a check to an argument that may be left out. */
export function optional<V, T>(
  name: string,
  value: V,
  check: (name: string, value: Exclude<V, undefined>) => T,
) {
  return value === undefined ? undefined : check(name, value as Exclude<V, undefined>);
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as { then?: unknown } | null | undefined)?.then === 'function';
}
