// The Docker recipe in a bare PID namespace, alone and under tini. It needs no container runtime.
import { join } from 'node:path';

import { checkContainers } from './container.mjs';
import { environmentOf, unpackOnDemand } from './debian.mjs';
import { launch, outputOf, versionOf } from './observe.mjs';

export const install = () => environmentOf(unpackOnDemand('tini', 'procps'));

function start(cwd, command) {
  const args = ['--pid', '--mount-proc', '--kill-child', ...command];
  const program = launch(join(cwd, 'log'), 'unshare', args, { cwd });
  const first = () => Number.parseInt(outputOf('pgrep', ['--parent', String(program.pid)]));
  return { program, terminate: () => process.kill(first(), 'SIGTERM') };
}

export async function check() {
  console.log(`${versionOf('tini')}, ${versionOf('unshare')}`);
  await checkContainers(start);
}
