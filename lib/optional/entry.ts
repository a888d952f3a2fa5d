// `sigaction/optional`: the package's own exports where its addon loads, and a fallback elsewhere.
// lib/optional.ts has its types.
import { warn } from '../base/warn';
import type * as own from '../index';

type Exports = Pick<typeof own, 'AtomicLoop' | 'Checkpoint' | 'critical'>;

// scripts/build-js.mjs supplies these: the package's main entry, and the code of fallback.ts.
declare function requireLibrary(): typeof own;
declare function runFallback(exports: object): Exports;

function loadOwn(): Exports | undefined {
  try {
    const library = requireLibrary();
    library.validSignals(); // it throws if another thread has loaded another build
    return library;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    // ENOSYS is a system that the package does not support, where nobody can mend anything.
    if (code !== 'ENOSYS') warn(`no signal is caught, so one can cut a step. ${message}`);
    return undefined;
  }
}

const found = loadOwn();

export const isProtected = found !== undefined;

export const { AtomicLoop, Checkpoint, critical } = found ?? runFallback({});
