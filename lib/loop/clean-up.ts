import type { Failure } from '../base/errors';
import { isThenable } from '../base/validate';

/** A clean-up is told what the body threw. */
type CleanUp = (failure?: Failure) => unknown;

function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : 'a value was thrown';
}

function both(first: unknown, second: unknown): AggregateError {
  const message = `${messageOf(first)}; then, while ending: ${messageOf(second)}`;
  return new AggregateError([first, second], message);
}

export function bothOrEither(first?: Failure, second?: Failure): Failure | undefined {
  return first && second ? { error: both(first.error, second.error) } : (first ?? second);
}

/**
 * `try { body } finally { cleanUp }` for a body that may be async. After an async one,
 * `asyncCleanUp` is awaited in its place. If both throw, neither error is lost.
 */
export function withCleanUp<T>(body: () => T, cleanUp: CleanUp, asyncCleanUp = cleanUp): T {
  let result;
  try {
    result = body();
    if (isThenable(result)) return withAsyncCleanUp(result, asyncCleanUp) as T;
  } catch (error) {
    try {
      cleanUp({ error });
    } catch (second) {
      throw both(error, second);
    }
    throw error;
  }
  cleanUp();
  return result;
}

async function withAsyncCleanUp(body: PromiseLike<unknown>, cleanUp: CleanUp) {
  let result;
  try {
    result = await body;
  } catch (error) {
    try {
      await cleanUp({ error });
    } catch (second) {
      throw both(error, second);
    }
    throw error;
  }
  await cleanUp();
  return result;
}

/** Runs a body that may be async. If it fails with an error that `isExpected`, the result is undefined. */
export function ignoring(isExpected: (error: unknown) => boolean, body: () => unknown): unknown {
  const onError = (error: unknown) => {
    if (!isExpected(error)) throw error;
  };
  try {
    const result = body();
    return isThenable(result) ? Promise.resolve(result).catch(onError) : result;
  } catch (error) {
    onError(error);
    return undefined;
  }
}
