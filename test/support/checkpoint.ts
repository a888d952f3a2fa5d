// For tests that use a Checkpoint in their own process, with no signal.
import { createRequire } from 'node:module';
import { join } from 'node:path';

import { onTestFinished } from 'vitest';

import { temporaryFolder } from './host';

export const { Checkpoint } = createRequire(import.meta.url)('sigaction');

/** Opens a checkpoint, by default in a new folder. It is closed when the test ends. */
export function openCheckpoint(options = {}, folder = temporaryFolder(), name = 'job') {
  const path = join(folder, name);
  const checkpoint = new Checkpoint(path, options);
  onTestFinished(() => checkpoint.close());
  return { checkpoint, folder, path };
}

export function errorOf(action: () => unknown) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('It did not throw');
}
