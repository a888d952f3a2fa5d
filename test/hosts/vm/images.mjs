// Builds the guests from Debian's packages, and keeps them in .cache/vm. mmdebstrap starts no service,
// and the arm64 packages are only unpacked, so no program of that guest runs outside it.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { dirname, join } from 'node:path';

import { fetchNode, fetchSingleFileNode, fromCondaForge } from '../../../scripts/fetch.mjs';
import { root, run } from '../../../scripts/shared.mjs';

export const CACHE = join(root, '.cache/vm');

const SUITE = 'bookworm';

// Without apparmor, every `docker run` fails.
const PACKAGES = `systemd systemd-sysv dbus udev kmod linux-image-cloud-amd64 docker.io apparmor
  busybox-static procps nfs-kernel-server samba cifs-utils strace`;

/** Runs the script on the second disk, with its output on the second serial port, and powers off. */
const CHECK_UNIT = `[Unit]
After=basic.target
SuccessAction=poweroff-immediate
FailureAction=poweroff-immediate
[Service]
Type=exec
ExecStart=/bin/sh -c 'mkdir /work && mount /dev/vdb /work && exec sh /work/run'
StandardOutput=tty
StandardError=tty
TTYPath=/dev/ttyS1
`;

export function write(path, text, mode = 0o644) {
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(path, text, { mode });
}

export const copy = (from, to) => run('cp', ['-a', from, to]);

export function makeDisk(path, size, folder) {
  fs.rmSync(path, { force: true });
  const contents = folder === undefined ? [] : ['-d', folder];
  run('mke2fs', ['-q', '-t', 'ext4', ...contents, path, size], { stdio: ['ignore', 'ignore', 2] });
}

/** The folder that `build` fills. It is built again when this file changes. */
function cached(name, build) {
  const folder = join(CACHE, name);
  const stamp = createHash('sha256')
    .update(fs.readFileSync(new URL(import.meta.url)))
    .digest('hex');
  const stampFile = join(folder, `built-${stamp}`);
  if (fs.existsSync(stampFile)) return folder;
  console.log(`Building the ${name} guest`);
  fs.rmSync(folder, { recursive: true, force: true });
  fs.mkdirSync(folder, { recursive: true });
  build(folder, join(folder, 'root'));
  write(stampFile, '');
  return folder;
}

// In namespaces of its own, mmdebstrap's mounts end with it, however it ends.
function bootstrap(tree, packages, ...options) {
  const include = `--include=${packages.split(/\s+/).join()}`;
  const isolated = ['--mount', '--pid', '--kill-child', '--mount-proc'];
  run('unshare', [...isolated, 'mmdebstrap', '--quiet', include, ...options, SUITE, tree]);
}

function takeFromBoot(tree, prefix, target) {
  const name = fs.readdirSync(join(tree, 'boot')).find((file) => file.startsWith(prefix));
  fs.renameSync(join(tree, 'boot', name), target);
}

/** A folder with `kernel`, `initrd` and `disk`: Debian with systemd, Docker, a kubelet, file servers and Node. */
export const x64Guest = () =>
  cached('x64', (folder, tree) => {
    bootstrap(tree, PACKAGES, '--variant=minbase');
    takeFromBoot(tree, 'vmlinuz', join(folder, 'kernel'));
    takeFromBoot(tree, 'initrd', join(folder, 'initrd'));
    copy(dirname(dirname(fetchNode('22'))), join(tree, 'usr/local/node'));
    for (const name of ['node', 'npm']) {
      fs.symlinkSync(`../local/node/bin/${name}`, join(tree, 'usr/bin', name));
    }
    copy(join(fromCondaForge('kubernetes-node', '1.34'), 'bin/kubelet'), join(tree, 'usr/bin'));
    write(join(tree, 'etc/systemd/system/check.service'), CHECK_UNIT);
    write(join(tree, 'etc/docker/daemon.json'), '{ "bridge": "none", "iptables": false }');
    write(join(tree, 'etc/hostname'), 'guest\n');
    write(join(tree, 'etc/hosts'), '127.0.0.1 localhost guest\n');
    write(join(tree, 'etc/resolv.conf'), '');
    makeDisk(join(folder, 'disk'), '3G', tree);
    fs.rmSync(tree, { recursive: true });
  });

/** A folder with `kernel`, and with `root` for an initial RAM disk: a shell, the C library and Node. */
export const arm64Guest = () =>
  cached('arm64', (folder, tree) => {
    const packages = 'linux-image-cloud-arm64 busybox libc6 libstdc++6';
    bootstrap(tree, packages, '--variant=extract', '--architectures=arm64');
    takeFromBoot(tree, 'vmlinuz', join(folder, 'kernel'));
    copy(fetchSingleFileNode('arm64', '22'), join(tree, 'usr/bin/node'));
    for (const unused of ['lib/modules', 'usr/share', 'var']) {
      fs.rmSync(join(tree, unused), { recursive: true, force: true });
    }
  });
