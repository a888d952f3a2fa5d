// Runs programs on musl, on a Debian for x64 that has the packages musl and patchelf. They get
// Debian's libstdc++, with a few stubs for the symbols of glibc that it needs.
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';

import { fetchZig } from '../../../scripts/fetch.mjs';
import { HOSTS } from '../../../scripts/hosts.mjs';
import { root, run } from '../../../scripts/shared.mjs';

const folder = join(root, '.cache/musl');

/** The command line that runs `executable` on musl, whichever C library it was built for. */
export function onMusl(executable) {
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  for (const name of ['libstdc++.so.6', 'libgcc_s.so.1']) {
    copyFileSync(join('/usr/lib/x86_64-linux-gnu', name), join(folder, name));
  }
  // Those two ask for glibc's loader by this name, and so get the shim.
  run(fetchZig().zig, [
    ...['cc', '-target', HOSTS['linux-x64-musl'], '-shared', '-fPIC', '-O2', '-Wall', '-Werror'],
    ...['test/hosts/runtimes/musl-shim.c', '-o', join(folder, 'ld-linux-x86-64.so.2')],
  ]);
  const copy = join(folder, basename(executable));
  copyFileSync(executable, copy);
  const LOADER = '/lib/ld-musl-x86_64.so.1';
  const asked = execFileSync('patchelf', ['--print-interpreter', copy], { encoding: 'utf8' });
  if (asked.trim() !== LOADER) run('patchelf', ['--set-interpreter', LOADER, copy]);
  return ['env', `LD_LIBRARY_PATH=${folder}`, copy];
}
