// Running a user's tests.
import { join } from 'node:path';

import { expect } from 'vitest';

import { installOnDemand } from '../../scripts/shared.mjs';
import { Program } from './program';

export const jest = () => [
  join(installOnDemand('jest', { jest: '30' }), 'jest/bin/jest.js'),
  '--no-cache',
];

export async function runToSuccess(cwd: string, args: string[]) {
  const program = new Program([process.execPath, ...args], {
    cwd,
    env: { NODE_TEST_CONTEXT: undefined },
  });
  expect(await program.ended).toEqual({ code: 0, signal: null });
  return program.output;
}
