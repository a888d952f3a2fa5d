import { readdirSync } from 'node:fs';

import { isStale, nodeGyp, readyNodePty, root } from '../../scripts/shared.mjs';

/** Compiles the C programs in test/native, and readies node-pty. */
export default function setup() {
  readyNodePty();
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
