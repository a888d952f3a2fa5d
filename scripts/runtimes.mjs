// Runs the tests on each supported Node, and the main uses on the oldest Node, arm64, musl, Deno and
// Bun. `like-macos` rehearses macOS on Linux. Name runtimes to run only those. They take a few
// gigabytes in .cache/.
//
// It needs Debian on x64, and micromamba. For arm64, install qemu-user, libc6-arm64-cross and
// libstdc++6-arm64-cross. For musl, install musl and patchelf.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';

import * as pty from 'node-pty';

import { USES } from '../test/fixtures/main-uses.mjs';
import { fetchNode, fetchProgram, fetchSingleFileNode } from './fetch.mjs';
import { onMusl } from './on-musl.mjs';
import { scratchCopy } from './scratch-copy.mjs';
import { chooseFrom, root, run, tool } from './shared.mjs';

function testOnNode(major) {
  const node = fetchNode(String(major));
  const env = { ...process.env, PATH: dirname(node) + delimiter + process.env.PATH };
  run(node, ['--version']);
  run(node, [tool('vitest'), 'run', '--reporter=dot'], { env });
}

const TIME_LIMIT_MS = 60_000;

/** Each starts a command, and gives its pid, its output, the way to stop it, and its end. */
const STOPPERS = {
  signal([command, ...args], cwd, signal = 'SIGTERM') {
    const child = spawn(command, args, {
      cwd,
      stdio: ['ignore', 'pipe', 'inherit'],
      detached: true,
    });
    return {
      pid: child.pid,
      onOutput: (callback) => child.stdout.on('data', callback),
      stop: () => child.kill(signal),
      ended: once(child, 'close').then(([code, signal]) => signal ?? code),
    };
  },
  parent: (command, cwd) =>
    STOPPERS.signal(['sh', '-c', '"$@"; :', 'sh', ...command], cwd, 'SIGKILL'),
  terminal([command, ...args], cwd) {
    const child = pty.spawn(command, args, { cwd });
    return {
      pid: child.pid,
      onOutput: (callback) =>
        child.onData((text) => callback(stripVTControlCharacters(text).replaceAll('\r', ''))),
      stop: () => child.write('\x03'),
      ended: new Promise((resolve) => child.onExit(resolve)).then((end) =>
        end.signal ? `signal ${end.signal}` : end.exitCode,
      ),
    };
  },
};

async function tryUse(command, cwd, name) {
  const start = STOPPERS[USES[name].by ?? 'signal'];
  const child = start([...command, join(cwd, 'test/fixtures/main-uses.mjs'), name], cwd);
  const limit = setTimeout(() => process.kill(-child.pid, 'SIGKILL'), TIME_LIMIT_MS); // it leads a group
  let output = '';
  child.onOutput((text) => {
    if ((output += text) === 'ready\n') child.stop();
  });
  const end = await child.ended;
  clearTimeout(limit);
  return `${output.trim().replaceAll('\n', ' ')}; ${end}`;
}

function report(name, got, expected) {
  console.log(got === expected ? `ok    ${name}` : `FAIL  ${name}: "${got}", not "${expected}"`);
  if (got !== expected) process.exitCode = 1;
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

  for (const [name, { prints, ends }] of Object.entries(USES)) {
    report(name, await tryUse(command, cwd, name), `${`ready ${prints}`.trim()}; ${ends}`);
  }
}

const RUNTIMES = {
  ...Object.fromEntries([20, 22, 24, 26].map((major) => [`node${major}`, () => testOnNode(major)])),
  'like-macos': () => run(process.execPath, ['scripts/like-macos/rehearse.mjs']),
  'node20.5': () => tryMainUses('linux-x64-glibc', [fetchNode('20.5')]),
  arm64() {
    const node = fetchSingleFileNode('arm64', '22');
    return tryMainUses('linux-arm64-glibc', ['qemu-aarch64', '-L', '/usr/aarch64-linux-gnu', node]);
  },
  deno: () =>
    tryMainUses('linux-x64-glibc', [
      fetchProgram('deno', '@deno/linux-x64-glibc', '2.9', 'deno'),
      'run',
      '-A',
    ]),
  bun: () =>
    tryMainUses('linux-x64-glibc', [fetchProgram('bun', '@oven/bun-linux-x64', '1.5', 'bin/bun')]),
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
