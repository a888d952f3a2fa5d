// The Docker recipe in a real container, with no engine: crun is the runtime that Podman uses.
// crun 1.8 refuses to start on a machine that has controllers in both cgroup v1 and v2.
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

import { root } from '../shared.mjs';
import { checkContainers } from './container.mjs';
import { environmentOf, unpackOnDemand } from './debian.mjs';
import { launch, outputOf, versionOf } from './observe.mjs';

const CRUN_FLAGS = ['--root=/run/crun', '--cgroup-manager=disabled'];

export const install = () => environmentOf(unpackOnDemand('crun', 'tini'));

/** An empty root, in which the container sees this machine's programs and the checkout. */
function writeBundle(folder, args) {
  const bind = (path, mode) => ({
    destination: path,
    source: path,
    type: 'bind',
    options: ['rbind', mode],
  });
  const programs = ['/usr', '/bin', '/lib', '/lib64', dirname(dirname(process.execPath)), root];
  mkdirSync(join(folder, 'rootfs'));
  const config = {
    ociVersion: '1.0.0',
    root: { path: 'rootfs' },
    process: { args, cwd: folder, env: [`PATH=${process.env.PATH}`], user: { uid: 0, gid: 0 } },
    mounts: [
      { destination: '/proc', type: 'proc', source: 'proc' },
      { destination: '/dev', type: 'tmpfs', source: 'tmpfs' },
      ...[...new Set(programs)].filter(existsSync).map((path) => bind(path, 'ro')),
      bind(folder, 'rw'),
    ],
    linux: { namespaces: ['pid', 'mount', 'network', 'ipc', 'uts'].map((type) => ({ type })) },
  };
  writeFileSync(join(folder, 'config.json'), JSON.stringify(config, null, 2));
}

function start(folder, command) {
  const name = basename(folder);
  writeBundle(folder, command);
  const args = [...CRUN_FLAGS, 'run', '--no-new-keyring', `--bundle=${folder}`, name];
  return {
    program: launch(join(folder, 'log'), 'crun', args),
    terminate: () => outputOf('crun', [...CRUN_FLAGS, 'kill', name, 'TERM']),
  };
}

export async function check() {
  console.log(`${versionOf('crun')}, ${versionOf('tini')}`);
  await checkContainers(start);
}
