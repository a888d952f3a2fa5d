// Serves a folder on the guest's loopback, and mounts it twice, as two hosts would: each mount has
// its own connection and its own cache. It runs inside the guest.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { release } from 'node:os';

import { outputOf, versionOf } from '../schedulers/observe.mjs';

export const SHARED = '/srv/shared';

const SAMBA = `[global]
interfaces = lo
bind interfaces only = yes
load printers = no
[shared]
path = ${SHARED}
read only = no
`;

/** Returns the servers' versions. */
export function startServers() {
  outputOf('install', ['-d', '-m', '777', SHARED]);
  fs.writeFileSync('/etc/exports', `${SHARED} 127.0.0.0/8(rw,no_root_squash,no_subtree_check)\n`);
  fs.writeFileSync('/etc/samba/smb.conf', SAMBA);
  outputOf('useradd', ['job']);
  outputOf('smbpasswd', ['-s', '-a', 'job'], { input: 'job\njob\n' });
  outputOf('systemctl', ['start', 'rpcbind', 'nfs-server', 'smbd']);
  return `Linux ${release()}, Samba ${versionOf('smbd').replace('Version ', '')}`;
}

// NFS 4 knows a client by its host name, and shares one client among the mounts of one address.
const nfs = (options) => (host) => ['nfs', `${options},nosharecache`, `127.0.0.${host}:${SHARED}`];

/** How each is mounted on a host, whether its locks are to reach the other host, and whether it shows ACLs. */
export const FILE_SYSTEMS = {
  'NFS 4': { mount: nfs('vers=4.2'), sharesLocks: true, keepsAcls: true },
  'NFS 3 with nolock': { mount: nfs('vers=3,nolock'), sharesLocks: false, keepsAcls: true },
  // Without closetimeo=0 a host keeps a closed file open for a second, and Samba replaces the file
  // without telling it. That host then reads the old state.
  SMB: {
    mount: () => [
      'cifs',
      'user=job,password=job,vers=3.1.1,nosharesock,closetimeo=0',
      '//127.0.0.1/shared',
    ],
    sharesLocks: true,
  },
};

/** Returns the two mount points. */
export function mountTwice(name) {
  const points = [1, 2].map((host) => {
    const point = `/mnt/${name.replaceAll(' ', '-')}-${host}`;
    const [type, options, source] = FILE_SYSTEMS[name].mount(host);
    fs.mkdirSync(point);
    const script = 'hostname "$0" && mount "$@"';
    outputOf('unshare', [
      '--uts',
      'sh',
      '-c',
      script,
      `host${host}`,
      '-t',
      type,
      '-o',
      options,
      source,
      point,
    ]);
    return point;
  });
  assert.notEqual(...points.map((point) => fs.statSync(point).dev), 'The mounts share a cache');
  if (name === 'NFS 4') assert.equal(fs.readdirSync('/proc/fs/nfsd/clients').length, 2);
  return points;
}
