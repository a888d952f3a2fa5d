// Debian's packages, unpacked into .cache/ rather than installed: no service starts, and the
// machine's own package lists stay as they are.
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { root, run } from '../../../scripts/shared.mjs';

const CACHE = join(root, '.cache/debian');
const LISTS = join(CACHE, 'lists');
let listsAreFresh = false;

function apt(args) {
  const options = [
    `Dir::State::Lists=${LISTS}`,
    `Dir::Cache=${CACHE}`,
    'Debug::NoLocking=1',
    'APT::Sandbox::User=root',
  ];
  run('apt-get', ['-qq', ...options.flatMap((option) => ['-o', option]), ...args]);
}

/** Unpacks the packages, with what they need and this machine lacks. Returns their `/`. */
export function unpackOnDemand(...packages) {
  const folder = join(CACHE, packages.join('+'));
  const [stamp, archives] = [join(folder, 'unpacked'), join(folder, 'archives')];
  if (existsSync(stamp)) return folder;

  console.log(`Unpacking ${packages.join(', ')}`);
  rmSync(folder, { recursive: true, force: true });
  for (const path of [LISTS, archives]) mkdirSync(join(path, 'partial'), { recursive: true });
  if (!listsAreFresh) apt(['update']);
  listsAreFresh = true;
  const flags = ['--download-only', '--reinstall', '--no-install-recommends'];
  apt(['-o', `Dir::Cache::archives=${archives}`, 'install', ...flags, ...packages]);
  for (const name of readdirSync(archives).filter((name) => name.endsWith('.deb'))) {
    run('dpkg-deb', ['--extract', join(archives, name), folder]);
  }
  rmSync(archives, { recursive: true });
  writeFileSync(stamp, '');
  return folder;
}

/** Where the libraries of unpacked packages are, such as `usr/lib/x86_64-linux-gnu`. */
export function librariesIn(folder) {
  const lib = join(folder, 'usr/lib');
  const names = existsSync(lib) ? readdirSync(lib) : [];
  return join(lib, names.find((name) => name.includes('-linux-')) ?? '');
}

/** The variables under which the programs of unpacked packages run. */
export const environmentOf = (folder, ...moreLibraries) => ({
  PATH: `${folder}/usr/bin:${folder}/usr/sbin:${folder}/bin:${process.env.PATH}`,
  LD_LIBRARY_PATH: [librariesIn(folder), ...moreLibraries].join(':'),
});
