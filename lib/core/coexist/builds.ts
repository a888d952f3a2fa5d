// Which build of the package this is. Copies of one build share a core and its private binding.
// Copies of different builds meet at the public API instead: see lib/entry.ts.

// scripts/build-js.mjs fills these in. `BUILD` is a hash of the sources.
declare const BUILD: string;
declare const VERSION: string;

export const THIS_COPY = {
  build: BUILD,
  version: VERSION,
  path: typeof __dirname === 'string' ? __dirname.replace(/\/dist$/, '') : 'a bundle',
};

export const WHAT_TO_DO = 'Keep one version: "npm ls sigaction" shows what brings each in.';

export function coreOfAnotherBuild(corePath: string): Error {
  const message =
    `sigaction at ${THIS_COPY.path} cannot be used in this thread, because another thread has ` +
    `loaded another build, at ${corePath}. Load that one first in this thread too. ${WHAT_TO_DO}`;
  return Object.assign(new Error(message), { code: 'ERR_INVALID_STATE', corePath });
}
