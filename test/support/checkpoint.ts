// For tests that use a Checkpoint in their own process, with no signal.
import { createRequire } from 'node:module';
import { join } from 'node:path';

import { onTestFinished, type TestContext } from 'vitest';

import { needsCommand, needsLinux, temporaryFolder } from './host';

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

export function needsStrace(context: TestContext) {
  needsLinux(context, 'strace');
  needsCommand(context, 'strace', '-o', '/dev/null', 'true');
}

/**
 * A command for `start`: strace changes what the main thread's system calls give, as in
 * `flock:error=ENOLCK`. With `only`, it changes just the calls on that file.
 */
export const injecting = (fault: string, only?: string) => (file: string) => [
  ...['strace', '-qqq', '-o', '/dev/null', '-e', `inject=${fault}`, ...(only ? ['-P', only] : [])],
  ...[process.execPath, file],
];
