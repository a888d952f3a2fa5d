// Boots a guest under software emulation, with no network.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

import { outputOf } from '../schedulers/observe.mjs';
import { arm64Guest, CACHE, copy, makeDisk, write, x64Guest } from './images.mjs';

// On a busy machine, shared-disks can take more than half an hour.
const LONGEST_MS = 60 * 60_000;

/** Yields the guest's lines. qemu is killed when the reader leaves, and when this process ends. */
async function* linesOf(program, args) {
  const common = ['-accel', 'tcg', '-smp', '1', '-m', '2G', '-nic', 'none', '-display', 'none'];
  const qemu = spawn(
    'setpriv',
    ['--pdeathsig=KILL', program, '-nodefaults', '-no-reboot', ...common, ...args],
    {
      stdio: ['pipe', 'pipe', 'inherit'],
      timeout: LONGEST_MS,
      killSignal: 'SIGKILL',
    },
  );
  const closed = once(qemu, 'close');
  try {
    for await (const line of createInterface({ input: qemu.stdout, crlfDelay: Infinity })) {
      if ((yield line) === 'cut the power') qemu.kill('SIGKILL');
    }
  } finally {
    qemu.kill('SIGKILL');
    qemu.stdout.resume();
    await closed;
  }
}

/** Runs a shell script in `work`, which the guest has as /work. `data` is a disk that keeps its changes. */
export function bootX64(work, script, data = undefined) {
  const guest = x64Guest();
  write(join(work, 'run'), `cd /work\n${script}\necho "exit $?"\nsleep 5\n`);
  const workDisk = join(CACHE, 'work.disk');
  makeDisk(workDisk, '200M', work);
  const drive = (file, more) => [
    '-drive',
    `file=${file.replaceAll(',', ',,')},format=raw,if=virtio,${more}`,
  ];
  return linesOf('qemu-system-x86_64', [
    ...['-cpu', 'max', '-kernel', join(guest, 'kernel'), '-initrd', join(guest, 'initrd')],
    ...[
      '-append',
      'root=/dev/vda rw quiet console=ttyS0 panic=-1 mitigations=off systemd.unit=check.service',
    ],
    ...[...drive(join(guest, 'disk'), 'snapshot=on'), ...drive(workDisk, 'snapshot=on')],
    ...(data === undefined ? [] : drive(data, 'cache=writeback')),
    ...['-serial', `file:${join(CACHE, 'console.log')}`, '-serial', 'stdio'],
  ]);
}

/** The same on arm64, with no systemd and no disk. */
export function bootArm64(work, script) {
  const guest = arm64Guest();
  const [tree, initrd] = [join(guest, 'root'), join(CACHE, 'arm64.cpio')];
  const init = `#!/bin/busybox sh
export PATH=/bin:/usr/bin
busybox ln -sf busybox /bin/sh
busybox mkdir -p /proc && busybox mount -t proc proc /proc && busybox mount -t devtmpfs dev /dev
cd /work
${script}
echo "exit $?"
sleep 5
`;
  write(join(tree, 'init'), init, 0o755);
  fs.rmSync(join(tree, 'work'), { recursive: true, force: true });
  copy(work, join(tree, 'work'));
  outputOf('sh', ['-c', 'find . | cpio --quiet -o -H newc >"$0"', initrd], { cwd: tree });
  return linesOf('qemu-system-aarch64', [
    ...[
      '-machine',
      'virt',
      '-cpu',
      'cortex-a72',
      '-kernel',
      join(guest, 'kernel'),
      '-initrd',
      initrd,
    ],
    ...['-append', 'quiet console=ttyAMA0 panic=-1', '-serial', 'stdio'],
  ]);
}
