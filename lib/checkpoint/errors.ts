// The errors of a checkpoint. Each names the file and the cause.
import { process } from '../base/runtime';

/** The errnos that Node has no name for. */
const UNNAMED: Partial<Record<number, string>> =
  process.platform === 'darwin' ? { 69: 'EDQUOT', 70: 'ESTALE' } : { 116: 'ESTALE', 122: 'EDQUOT' };

export function codeOf(error: unknown): string {
  const { code = '', errno = 0 } = Object(error) as NodeJS.ErrnoException;
  return UNNAMED[-errno] ?? code;
}

export function refusal(code: string, path: string, problem: string, cause?: unknown): Error {
  const message = `The checkpoint ${path} ${problem}`;
  return Object.assign(new Error(message, cause === undefined ? {} : { cause }), { code, path });
}

/** `outputs` are the paths of the job's outputs, or undefined if the file cannot tell them. */
export function howToStartAgain(outputs?: readonly string[]): string {
  const advice = 'To start again, and lose the work that it holds, delete the checkpoint';
  if (outputs === undefined) return `${advice}, and the job's outputs if it has any.`;
  return outputs.length === 0 ? `${advice}.` : `${advice} and its outputs: ${outputs.join(', ')}.`;
}

export function damaged(path: string, problem: string, outputs?: readonly string[]): Error {
  const advice = `It was left as it is. Restore it, or use another path. ${howToStartAgain(outputs)}`;
  return refusal('ERR_CHECKPOINT_DAMAGED', path, `${problem}. ${advice}`);
}

export function foreign(path: string, writer: string): Error {
  const problem = `was written by ${writer}, and was left as it is. Resume it with that.`;
  return refusal('ERR_CHECKPOINT_VERSION', path, `${problem} ${howToStartAgain()}`);
}

/** Puts words before an error's message. Its class and its code stay. */
export function prefixed<E extends Error>(error: E, words: string): E {
  const message = `${words}${error.message}`;
  if (error.stack !== undefined) error.stack = error.stack.replace(error.message, () => message);
  error.message = message;
  return error;
}

function hintFor(error: Error): string | undefined {
  if (codeOf(error) === 'EDQUOT') return 'the disk quota is used up. ';
  if (codeOf(error) === 'ESTALE') return 'another host has replaced or removed the file (ESTALE). ';
  if (codeOf(error) === 'ERR_ACCESS_DENIED')
    return 'Node allows no fsync under its permission model, and every save needs one. ';
  const isOutOfMemory = /allocation failed|failed to allocate/i.test(error.message);
  if (isOutOfMemory) return 'memory ran out. ';
  return 'syscall' in error ? '' : undefined;
}

/** If the system fails `action`, the error begins with `failure`, as in "The checkpoint X cannot be saved". */
export function explaining<T>(failure: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    const { message } = Object(error) as Partial<Error>;
    const isNew = typeof message === 'string' && !message.startsWith('The checkpoint ');
    const hint = isNew ? hintFor(error as Error) : undefined;
    throw hint === undefined ? error : prefixed(error as Error, `${failure}: ${hint}`);
  }
}
