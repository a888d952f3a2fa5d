import { defineConfig } from 'vitest/config';

// tsx gives its child 60 ms to answer a signal, so these tests get the machine to themselves.
const ALONE = ['test/coexist/launchers.test.ts'];

// The sanitizers leave out the tests that install the package or compile against it, which run no
// sanitized build, and slow ones that reach no native code of their own.
const SKIPPED = process.env.TEST_SANITIZER
  ? [
      'test/{packaging,examples}/*.test.ts',
      'test/checkpoint/{arrays,faults,file,job,sizes,state}.test.ts',
      'test/proof/same-result.test.ts',
      'test/coexist/{older-addons,runners}.test.ts',
      'test/loop/ending/main-wait.test.ts',
    ]
  : (process.env.TEST_LEFT_OUT?.split(',') ?? []); // by the rehearsal of macOS

// `npm run test:quick`: the core of each folder.
const QUICK = [
  'test/checkpoint/{file,runs,state}.test.ts',
  'test/coexist/listeners.test.ts',
  'test/examples/guide.test.ts',
  'test/loop/{atomic-loop,closing,main,stages}.test.ts',
  'test/loop/items/{cursor,lanes}.test.ts',
  'test/packaging/{exports,optional}.test.ts',
  'test/posix/{actions,blocking,names}.test.ts',
  'test/proof/kernel.test.ts',
  'test/watch/*.test.ts',
];
const isQuick = Boolean(process.env.TEST_QUICK);

// Only a failing test waits this long. scripts/mutants.mjs expects failures, and waits less.
const testTimeout = Number(process.env.TEST_TIMEOUT ?? (process.env.STRESS ? 3_600_000 : 120_000));

// A hook installs tools or deletes whole projects, which a busy machine can make slow.
const limits = { testTimeout, hookTimeout: 600_000 };

export default defineConfig({
  test: {
    globalSetup: 'test/support/build-helpers.mjs',
    maxWorkers: 2,
    projects: [
      {
        test: {
          name: 'main',
          include: isQuick ? QUICK : ['test/**/*.test.ts'],
          exclude: [...ALONE, ...SKIPPED],
          ...limits,
        },
      },
      {
        test: {
          name: 'alone',
          include: isQuick ? [] : ALONE,
          ...limits,
          sequence: { groupOrder: 1 },
        },
      },
    ],
  },
});
