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

/** Bun for this machine, from its makers' package. */
export function fetchBun() {
  const arch = process.arch === 'arm64' ? 'aarch64' : process.arch;
  return fetchProgram('bun', `@oven/bun-${process.platform}-${arch}`, '1.5', 'bin/bun');
}

/** The folder in `.cache/` that holds conda-forge's build of a program. */
export function fromCondaForge(name, version, platform = undefined) {
  const folder = join(root, '.cache', [name, version, platform].filter(Boolean).join('-'));
  const stamp = join(folder, 'installed');
  if (existsSync(stamp)) return folder;
  if (spawnSync('micromamba', ['--version']).error) {
    throw new Error(`Install micromamba: it is needed to fetch ${name} from conda-forge.`);
  }
  rmSync(folder, { recursive: true, force: true });
  run('micromamba', [
    ...['create', '--quiet', '--yes', '--prefix', folder],
    ...(platform === undefined ? [] : ['--platform', platform]),
    ...['--override-channels', '--channel', 'conda-forge', `${name}=${version}`],
  ]);
  writeFileSync(stamp, '');
  return folder;
}

/** The path of a Node for this machine. */
export const fetchNode = (version) => join(fromCondaForge('nodejs', version), 'bin/node');

/**
 * The path of a Node for Linux that is a single file, to run under qemu or on musl. It comes from
 * npm, because conda-forge's Node needs a folder of shared libraries that are built for glibc.
 */
export const fetchSingleFileNode = (arch, version) =>
  fetchProgram(`node${version}-${arch}`, `node-linux-${arch}`, version, 'bin/node');

/** The paths of Zig, and of the libraries that come with it. */
export function fetchZig() {
  const folder = fromCondaForge('zig', '0.12.0');
  return { zig: join(folder, 'bin/zig'), zigLibraries: join(folder, 'lib/zig') };
}
