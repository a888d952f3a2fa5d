// Runs the tests on Linux with the differences of macOS that we know of. It finds a test or a line
// that counts on Linux. It is no run on macOS: the kernel and the C library are still Linux's.
// It needs glibc 2.34. Name test files to run only those.
import { readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';

import { scratchCopy } from '../../../../scripts/scratch-copy.mjs';
import { nodeGyp, run, tool } from '../../../../scripts/shared.mjs';

// The file, its text, and what to put there.
const CHANGES = [
  // macOS's own decisions on where a signal came from.
  ['native/os/origin_linux.cc', '#ifdef __linux__', '#if 0'],
  ['native/os/origin_macos.cc', '#ifdef __APPLE__', '#if 1'],
  // No real-time signals, and no status at exit.
  ['native/os/platform_linux.cc', '~(only(SIGRTMIN) - 1)', '0'],
  ['native/addon/addon.cc', 'write(env, NSIG)', 'write(env, 32)'],
  ['native/os/platform_linux.cc', '"on_exit"', '"no_on_exit"'],
  ['native/os/platform_linux.cc', 'sigqueue(pid, signo, payload) == 0 ? 0 : errno', 'ENOSYS'],
  // To Linux, macOS's RTLD_LOCAL means that nothing is to be loaded.
  ['lib/core/addon-file.ts', '= [2, 4]', '= [2, 0]'],
];

// These read the checkout's docs, or build and inspect binaries for the real system.
const LEFT_OUT = ['test/packaging/**', 'test/coexist/older-addons.test.ts'];

const cwd = scratchCopy('like-macos');
for (const [file, from, to] of CHANGES) {
  const source = readFileSync(join(cwd, file), 'utf8');
  if (!source.includes(from)) throw new Error(`${file} no longer has ${from}`);
  writeFileSync(join(cwd, file), source.replace(from, to));
}
nodeGyp('rebuild', { cwd });
run(process.execPath, ['scripts/build-js.mjs'], { cwd });

const here = join(cwd, 'test/hosts/runtimes/like-macos');
const preloaded = ['macos_sender', 'no_fork_handlers', 'revoked_terminal'];
const env = {
  ...process.env,
  NODE_OPTIONS: `--require "${here}/platform.cjs"`,
  PATH: here + delimiter + process.env.PATH,
  TEST_PRELOAD: preloaded.map((name) => `${cwd}/test/native/build/Release/${name}.node`).join(':'),
  TEST_TERMINAL_PID: String(process.pid), // like a terminal, it is outside each job's session
  TEST_LEFT_OUT: LEFT_OUT.join(),
};
run(tool('vitest'), ['run', '--reporter=dot', ...process.argv.slice(2)], { cwd, env });
