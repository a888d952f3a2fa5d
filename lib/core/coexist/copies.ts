// Copies of one build, installed twice or loaded twice, keep one state per thread between them.
import { process } from '../../base/runtime';

const KEY = Symbol.for('sigaction.v1');

// On the real `process` and not `globalThis`, because vm contexts have a global each and share the listeners.
const owner = process as { [KEY]?: Map<string, unknown> };
if (owner[KEY] === undefined) Object.defineProperty(owner, KEY, { value: new Map() });
const pieces = owner[KEY] as Map<string, unknown>;

/** This thread's piece of state with that name. `create` runs for the first copy that asks. */
export function shared<T>(name: string, create: () => T): T {
  if (!pieces.has(name)) pieces.set(name, create());
  return pieces.get(name) as T;
}
