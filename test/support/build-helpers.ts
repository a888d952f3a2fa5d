import { chmodSync, existsSync, readdirSync } from 'node:fs';

import { isStale, nodeGyp, root } from '../../scripts/shared.mjs';

/** Compiles the C programs in test/native, and readies node-pty. */
export default function setup() {
  // node-pty 1.1 ships this without its executable bit.
  const spawnHelper = `${root}/node_modules/node-pty/prebuilds/${process.platform}-${process.arch}/spawn-helper`;
  if (existsSync(spawnHelper)) chmodSync(spawnHelper, 0o755);

  const sources = readdirSync(`${root}/test/native`)
    .filter((name) => name !== 'build')
    .map((name) => `test/native/${name}`);
  if (
    !['foreign.node', 'oracle'].some((name) =>
      isStale(`test/native/build/Release/${name}`, sources),
    )
  )
    return;
  nodeGyp('rebuild', { cwd: `${root}/test/native` });
}
