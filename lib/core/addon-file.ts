// Finds and loads the binary. scripts/install.cjs uses this too, to learn whether it must compile.
import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';

import bindings from 'bindings';

const FILE = 'sigaction.node';

function usesMusl(): boolean {
  try {
    return readFileSync('/proc/self/maps', 'latin1').includes('/ld-musl-');
  } catch {
    // No /proc. The report is slower, but always there.
    const { header } = process.report.getReport() as { header: { glibcVersionRuntime?: string } };
    return header.glibcVersionRuntime === undefined;
  }
}

function hostName(): string {
  const name = `${process.platform}-${process.arch}`;
  return process.platform === 'linux' ? `${name}-${usesMusl() ? 'musl' : 'glibc'}` : name;
}

/** Loads the binary that was compiled here if there is one, and otherwise the prebuilt one. */
export function loadAddon(): unknown {
  if (process.platform !== 'linux' && process.platform !== 'darwin') {
    const name = process.platform === 'win32' ? 'Windows' : process.platform;
    const message = `sigaction is not supported on ${name}: it needs Linux or macOS.`;
    throw Object.assign(new Error(message), { code: 'ENOSYS' });
  }
  const root = dirname(__dirname);
  const host = hostName();
  const places = [
    ['module_root', 'build', 'Release', 'bindings'],
    ['module_root', 'prebuilds', host, 'bindings'],
  ];
  try {
    return bindings({ bindings: FILE, module_root: root, try: places });
  } catch (cause) {
    const problem =
      cause instanceof Error && !('tries' in cause)
        ? `its binary did not load (${cause.message})`
        : `it has no binary for ${host}`;
    const message =
      `sigaction cannot start: ${problem}. To compile one, install Python 3, make and a C++17 ` +
      `compiler, and run "npm rebuild sigaction" or, in ${root}, "npx node-gyp rebuild". ` +
      'If you use a bundler, mark sigaction as external.';
    throw Object.assign(new Error(message, { cause }), { code: 'ERR_DLOPEN_FAILED' });
  }
}
