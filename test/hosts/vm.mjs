// Runs the recipes of docs/supervisors.md on real hosts, and checkpoints on real disks, inside a
// throw-away qemu guest with no network.
// Name checks to run only those. It needs Debian on x64, root, micromamba and the programs below.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';

import { outputOf, stopwatch } from './schedulers/observe.mjs';
import { chooseFrom, root, run } from '../../scripts/shared.mjs';
import { CACHE } from './vm/images.mjs';
import { checkPowerCuts } from './vm/power-cut.mjs';
import { bootArm64, bootX64 } from './vm/qemu.mjs';

// Each program, and the Debian package that has it.
const NEEDED = {
  mmdebstrap: 'mmdebstrap',
  mke2fs: 'e2fsprogs',
  cpio: 'cpio',
  'qemu-system-x86_64': 'qemu-system-x86',
  'qemu-system-aarch64': 'qemu-system-arm',
};

async function showUntilExit(lines) {
  for await (const line of lines) {
    if (line === 'exit 0') return;
    if (/^exit \d+$/.test(line)) throw new Error(`The check ended with ${line}`);
    console.log(line);
  }
  throw new Error(`The guest ended before its check did. Its console is in ${CACHE}/console.log`);
}

const inGuest = (file) => (work) =>
  showUntilExit(bootX64(work, `node test/hosts/schedulers/inside.mjs /work/test/hosts/vm/${file}`));

const MAIN_USES = `uname -m && node -e "import('./test/hosts/runtimes/main-uses.mjs').then(({ runMainUses }) =>
  runMainUses([process.execPath], '/work', { hasTerminal: false }))"`;

const CHECKS = {
  systemd: inGuest('systemd.mjs'),
  docker: inGuest('docker.mjs'),
  kubernetes: inGuest('kubernetes.mjs'),
  arm64: (work) => showUntilExit(bootArm64(work, MAIN_USES)),
  'shared-disks': inGuest('shared-disks.mjs'),
  'power-cut': checkPowerCuts,
};

/** The unpacked tarball, with the binaries that ship and its manual, and beside them the checks. */
function packWork(hosts) {
  run(process.execPath, ['scripts/prebuilds.mjs', ...hosts]);
  const work = join(CACHE, 'work');
  fs.rmSync(work, { recursive: true, force: true });
  fs.mkdirSync(work, { recursive: true });
  const tarball = outputOf('npm', ['pack', '--silent', '--pack-destination', CACHE], { cwd: root });
  run('tar', ['-xf', join(CACHE, tarball), '--strip-components=1', '-C', work]);
  for (const part of ['scripts', 'test/hosts', 'test/fixtures'])
    fs.cpSync(join(root, part), join(work, part), { recursive: true });
  return work;
}

const names = chooseFrom(CHECKS, 'check');
const missing = Object.keys(NEEDED).filter((program) => spawnSync(program, ['--version']).error);
if (process.getuid?.() !== 0 || missing.length > 0) {
  const install =
    missing.length > 0
      ? `Run: apt-get install ${missing.map((name) => NEEDED[name]).join(' ')}`
      : '';
  console.error(`Building a guest needs root, and ${Object.keys(NEEDED).join(', ')}. ${install}`);
  process.exit(1);
}
const work = packWork([
  'linux-x64-glibc',
  ...(names.includes('arm64') ? ['linux-arm64-glibc'] : []),
]);
for (const name of names) {
  console.log(`\n== ${name}`);
  const seconds = stopwatch();
  try {
    await CHECKS[name](work);
  } catch (error) {
    console.error(`FAIL  ${name}: ${error.message}`);
    process.exitCode = 1;
  }
  console.log(`(${Math.round(seconds())} s)`);
}
