import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/build-helpers.ts',
    // Only a failing test waits this long.
    testTimeout: process.env.STRESS ? 1_800_000 : 120_000,
    maxWorkers: 2,
  },
});
