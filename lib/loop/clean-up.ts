import { joinErrors } from '../base/errors';
import { isThenable } from '../base/validate';

type CleanUp = () => unknown;

function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : 'a value was thrown';
}

function both(first: unknown, second: unknown): AggregateError {
  const message = `${messageOf(first)}; then, while ending: ${messageOf(second)}`;
  return joinErrors([first, second], message);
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
      cleanUp();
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
      await cleanUp();
    } catch (second) {
      throw both(error, second);
    }
    throw error;
  }
  await cleanUp();
  return result;
}

/** `then(onReturn, onThrow)` for a body that may be async. After a synchronous one, nothing waits. */
export function settle(
  body: () => unknown,
  onReturn: (result: unknown) => unknown,
  onThrow: (error: unknown) => unknown,
): unknown {
  let result;
  try {
    result = body();
    if (isThenable(result)) return Promise.resolve(result).then(onReturn, onThrow);
  } catch (error) {
    return onThrow(error);
  }
  return onReturn(result);
}
