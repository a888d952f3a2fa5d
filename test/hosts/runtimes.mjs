// Runs the tests on each supported Node, and the main uses on the oldest Node, arm64, musl, Deno and
// Bun. `like-macos` rehearses macOS on Linux, and `wine` runs `sigaction/optional` on Windows's Node.
// Name runtimes to run only those. They take a few gigabytes in .cache/.
//
// It needs Debian on x64, and micromamba. For arm64, install qemu-user, libc6-arm64-cross and
// libstdc++6-arm64-cross. For musl, install musl and patchelf. For Wine, install wine and wine64.
import { execFileSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';

import { fetchBun, fetchNode, fetchProgram, fetchSingleFileNode } from '../../scripts/fetch.mjs';
import { report, runMainUses } from './runtimes/main-uses.mjs';
import { onMusl } from './runtimes/on-musl.mjs';
import { scratchCopy } from '../../scripts/scratch-copy.mjs';
import { chooseFrom, root, run, tool } from '../../scripts/shared.mjs';
import buildHelpers from '../support/build-helpers.mjs';
import { tryUnderWine } from './runtimes/wine.mjs';

const NODES = [20, 22, 24, 26];

function testOnNode(major) {
  buildHelpers(); // with this Node's headers: the one from conda-forge lacks libuv's
  const node = fetchNode(String(major));
  const env = { ...process.env, PATH: dirname(node) + delimiter + process.env.PATH };
  run(node, ['--version']);
  run(node, [tool('vitest'), 'run', '--reporter=dot'], { env });
}

function exchangeCheckpoints() {
  const folder = scratchCopy('checkpoints');
  for (const writer of NODES) {
    for (const major of [writer, ...NODES]) {
      run(fetchNode(String(major)), ['test/checkpoint/sample.cjs', join(folder, `from-${writer}`)]);
    }
    console.log(`ok    a checkpoint from Node ${writer} loads on ${NODES.join(', ')}`);
  }
}

/** With the prebuilt binaries for both C libraries to choose from, as a user would have them. */
async function tryMainUses(host, command) {
  const rivals = ['glibc', 'musl'].map((libc) => host.replace(/\w+$/, libc));
  run(process.execPath, ['scripts/prebuilds.mjs', ...rivals]);
  const cwd = scratchCopy('main-uses');
  cpSync(join(root, 'prebuilds'), join(cwd, 'prebuilds'), { recursive: true });

  const [program, ...args] = [...command, 'test/fixtures/what-loaded.mjs'];
  const { runtime, files } = JSON.parse(execFileSync(program, args, { cwd, encoding: 'utf8' }));
  console.log(runtime);
  report(`loads ${host}`, files.join(), `${host}/beacon.node,${host}/sigaction.node`);

  await runMainUses(command, cwd);
}

const RUNTIMES = {
  ...Object.fromEntries(NODES.map((major) => [`node${major}`, () => testOnNode(major)])),
  checkpoints: exchangeCheckpoints,
  'like-macos': () => run(process.execPath, ['test/hosts/runtimes/like-macos/rehearse.mjs']),
  'node20.5': () => tryMainUses('linux-x64-glibc', [fetchNode('20.5')]),
  arm64() {
    const node = fetchSingleFileNode('arm64', '22');
    // qemu-user cannot start the warden. `npm run vm -- arm64` runs that too.
    const qemu = ['qemu-aarch64', '-E', 'NO_WARDEN=1', '-L', '/usr/aarch64-linux-gnu'];
    return tryMainUses('linux-arm64-glibc', [...qemu, node]);
  },
  deno: () =>
    tryMainUses('linux-x64-glibc', [
      fetchProgram('deno', '@deno/linux-x64-glibc', '2.9', 'deno'),
      'run',
      '-A',
    ]),
  bun: () => tryMainUses('linux-x64-glibc', [fetchBun()]),
  wine: tryUnderWine,
  'musl-node': () => tryMainUses('linux-x64-musl', onMusl(fetchSingleFileNode('x64', '22'))),
  'musl-bun': () =>
    tryMainUses(
      'linux-x64-musl',
      onMusl(fetchProgram('bun-musl', '@oven/bun-linux-x64-musl', '1.5', 'bin/bun')),
    ),
};

const names = chooseFrom(RUNTIMES, 'runtime');
run(process.execPath, ['scripts/build.mjs']);
for (const name of names) {
  console.log(`\n== ${name}`);
  await RUNTIMES[name]();
}
