// Runs the tests under AddressSanitizer with UBSan, and the storms under ThreadSanitizer. It needs
// Linux and g++. Name `address` or `thread` for one of them; STRESS=1 gives the long form.
import { execFileSync } from 'node:child_process';

import { scratchCopy } from './scratch-copy.mjs';
import { chooseFrom, nodeGyp, run, tool } from './shared.mjs';

const SANITIZERS = {
  address: {
    flags: '-fsanitize=address,undefined -fno-sanitize-recover=all',
    library: 'libasan.so',
    tests: [],
    // Node leaks at exit by design. ASan's handler for faults would replace Node's.
    env: {
      ASAN_OPTIONS:
        'detect_leaks=0:handle_segv=0:handle_sigbus=0:handle_sigfpe=0:verify_asan_link_order=0',
    },
  },
  thread: {
    flags: '-fsanitize=thread',
    library: 'libtsan.so',
    tests: ['test/proof/storms.test.ts', 'test/proof/interrupts.test.ts'],
    // Node is not instrumented, so TSan sees its calls to the C library and none of its atomics.
    // Those calls are left out. Nothing is suppressed, and all of our own code is checked.
    env: { TSAN_OPTIONS: 'ignore_noninstrumented_modules=1' },
  },
};

const [first, ...filters] = process.argv.slice(2);
for (const name of chooseFrom(SANITIZERS, 'sanitizer', first === undefined ? [] : [first])) {
  const { flags, library, tests, env } = SANITIZERS[name];
  const cwd = scratchCopy(`sanitize-${name}`);
  const compiler = { CXX: 'g++', CXXFLAGS: `${flags} -O1 -g`, LDFLAGS: flags };
  nodeGyp('rebuild', { cwd, env: { ...process.env, ...compiler } });

  const TEST_PRELOAD = execFileSync('g++', [`-print-file-name=${library}`], {
    encoding: 'utf8',
  }).trim();
  const testing = { ...process.env, ...env, TEST_PRELOAD, TEST_SANITIZER: name };
  if (name === 'address') testing.LD_PRELOAD = TEST_PRELOAD; // some tests load the addon themselves
  run(tool('vitest'), ['run', '--reporter=dot', ...(filters.length > 0 ? filters : tests)], {
    cwd,
    env: testing,
  });
}
