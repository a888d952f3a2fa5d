import { join } from 'node:path';

import { Checkpoint } from '../support/checkpoint';
import { root } from '../support/host';
import { Program, type ProgramOptions } from '../support/program';

export const example = (name: string, args: string[], options: ProgramOptions = {}) =>
  new Program([process.execPath, join(root, 'examples', name), ...args], options);

export const SUCCESS = { code: 0, signal: null };
export const STOPPED = { code: null, signal: 'SIGTERM' };
export const FAILURE = { code: 1, signal: null };

/** A checkpoint that the examples of an earlier release wrote. */
export const oldCheckpoint = (name: string) =>
  join(root, 'test/examples/checkpoints', `${name}-0.1.0`);

/** How far the Ising run that saves to `path` had come; 0 if it has saved nothing. */
export const savedSweeps = (path: string): number => Checkpoint.read(path)?.sweeps ?? 0;
