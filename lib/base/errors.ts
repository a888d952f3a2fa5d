// Errors in the shape of Node's own.
import { getSystemErrorMap, inspect } from 'node:util';

const LONGEST_VALUE = 80;
const EINVAL = 22; // on Linux and on macOS

/** What was thrown, which may be anything, `undefined` included. */
export interface Failure {
  error: unknown;
}

/** The error as Node would print it. */
export function describeFailure({ error }: Failure): string {
  try {
    return inspect(error);
  } catch {
    return 'A critical section or a loop threw a value that cannot be shown';
  }
}

/** A value for a message: short however large it is, and without running its own inspection. */
export function show(value: unknown): string {
  const text = inspect(value, {
    depth: 0,
    customInspect: false,
    maxArrayLength: 8,
    maxStringLength: 40,
    breakLength: Infinity,
  });
  return text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE)}...` : text;
}

export function withCode<E extends Error>(error: E, code: string): E {
  return Object.assign(error, { code });
}

const joined = new WeakMap<object, unknown[]>();

/** One error for several that the package has gathered. */
export function joinErrors(errors: unknown[], message: string): AggregateError {
  const error = new AggregateError(errors, message);
  joined.set(error, errors.flatMap(partsOf));
  return error;
}

/** What `joinErrors` has put into this error, or else the error itself. */
export const partsOf = (error: unknown): unknown[] => joined.get(error as object) ?? [error];

export function unknownSignal(value: unknown): TypeError {
  return withCode(new TypeError(`Unknown signal: ${show(value)}`), 'ERR_UNKNOWN_SIGNAL');
}

export function wrongType(name: string, expected: string, value: unknown): TypeError {
  const message = `"${name}" must be ${expected}. Received ${show(value)}`;
  return withCode(new TypeError(message), 'ERR_INVALID_ARG_TYPE');
}

export function outOfRange(name: string, expected: string, value: unknown): RangeError {
  const message = `"${name}" is out of range. It must be ${expected}. Received ${show(value)}`;
  return withCode(new RangeError(message), 'ERR_OUT_OF_RANGE');
}

export function wrongValue(name: string, problem: string, value: unknown): TypeError {
  const message = `"${name}" ${problem}. Received ${show(value)}`;
  return withCode(new TypeError(message), 'ERR_INVALID_ARG_VALUE');
}

export function wrongState(message: string): Error {
  return withCode(new Error(message), 'ERR_INVALID_STATE');
}

// Apart from sending a signal, which gives its own detail, only starting a thread fails with EAGAIN.
const NO_THREAD =
  "a thread could not start. Raise the limit on processes and threads, such as Docker's " +
  "--pids-limit, systemd's TasksMax or ulimit -u";

/** A failed system call. `detail` says with what, or why. */
export function systemError(errno: number, syscall: string, detail?: string): Error {
  const [code, text] = getSystemErrorMap().get(-errno) ?? ['UNKNOWN', 'unknown error'];
  detail ??= code === 'EAGAIN' ? NO_THREAD : undefined;
  const message = `${code}: ${text}, ${syscall}${detail === undefined ? '' : `: ${detail}`}`;
  return Object.assign(new Error(message), { code, errno: -errno, syscall });
}

/** An `EINVAL` for arguments that the system call would refuse, or that the package refuses. */
export function invalid(syscall: string, reason: string): Error {
  return systemError(EINVAL, syscall, reason);
}

export function throwIfFailed(errno: number, syscall: string): void {
  if (errno !== 0) throw systemError(errno, syscall);
}
