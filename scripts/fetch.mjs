// Downloads the runtimes that the tests use, and the cross-compiler, into .cache/.
import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { installOnDemand, root, run } from './shared.mjs';

/** The path of the executable `file` in that package, which is kept in `.cache/<name>`. */
export function fetchProgram(name, npmPackage, version, file) {
  const path = join(installOnDemand(name, { [npmPackage]: version }), npmPackage, file);
  chmodSync(path, 0o755);
  return path;
}

/** A Node for this machine. It comes from npm, so that `npm test` needs no other installer. */
export function fetchNode(version) {
  const system = `${process.platform}-${process.arch}`;
  const npmPackage = system === 'darwin-arm64' ? `node-bin-${system}` : `node-${system}`;
  return fetchProgram(`node${version}`, npmPackage, version, 'bin/node');
}

const ZIG_VERSION = '0.12.0';

/** conda-forge's build of Zig: the paths of the program, and of the libraries that come with it. */
export function fetchZig() {
  const folder = join(root, '.cache', `zig-${ZIG_VERSION}`);
  const stamp = join(folder, 'installed');
  if (!existsSync(stamp)) {
    if (spawnSync('micromamba', ['--version']).error) {
      console.error('Zig comes from conda-forge. Install micromamba, which fetches it from there.');
      process.exit(1);
    }
    rmSync(folder, { recursive: true, force: true });
    run('micromamba', [
      ...['create', '--quiet', '--yes', '--prefix', folder],
      ...['--override-channels', '--channel', 'conda-forge', `zig=${ZIG_VERSION}`],
    ]);
    writeFileSync(stamp, '');
  }
  return { zig: join(folder, 'bin/zig'), zigLibraries: join(folder, 'lib/zig') };
}
