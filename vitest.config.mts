import { defineConfig } from 'vitest/config';

// tsx gives its child 60 ms to answer a signal, so these tests get the machine to themselves.
const ALONE = ['test/coexist/launchers.test.ts'];

// These install the package or compile against it, and do not run a sanitized build.
const SKIPPED = process.env.TEST_SANITIZER
  ? ['test/packaging/*.test.ts', 'test/coexist/{older-addons,runners}.test.ts']
  : (process.env.TEST_LEFT_OUT?.split(',') ?? []); // by the rehearsal of macOS

// Only a failing test waits this long. scripts/mutants.mjs expects failures, and waits less.
const testTimeout = Number(process.env.TEST_TIMEOUT ?? (process.env.STRESS ? 3_600_000 : 120_000));

export default defineConfig({
  test: {
    globalSetup: 'test/support/build-helpers.ts',
    maxWorkers: 2,
    projects: [
      {
        test: {
          name: 'main',
          include: ['test/**/*.test.ts'],
          exclude: [...ALONE, ...SKIPPED],
          testTimeout,
        },
      },
      { test: { name: 'alone', include: ALONE, testTimeout, sequence: { groupOrder: 1 } } },
    ],
  },
});
