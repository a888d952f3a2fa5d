// Which `process` is meant. A program may replace the global, and jest gives each test file a copy.
import { runInThisContext } from 'node:vm';

/** The one that the code that loaded this copy of the package sees. */
export const usersProcess = globalThis.process;

/** Bun and Deno run the addon, but handle signals themselves and have little of libuv. */
export const isNode = !('bun' in usersProcess.versions || 'deno' in usersProcess.versions);

const outermost = isNode ? (runInThisContext('globalThis.process') as unknown) : undefined;

/** The real one. */
export const process = (outermost ?? usersProcess) as NodeJS.Process;
