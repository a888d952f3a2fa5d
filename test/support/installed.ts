// A user's project with the package in it, laid out as an install leaves it. It is much quicker
// than a package manager, which package.test.ts uses.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

import { BINARIES, thisHost } from '../../scripts/hosts.mjs';
import { root, temporaryFolder } from './host';
import { childEnvironment } from './program';

export const PACKAGE = 'node_modules/sigaction';
export const PREBUILT = `${PACKAGE}/prebuilds/${thisHost()}`;

/** It prints `true` if a loop sees a real signal. `AtomicLoop` must be in scope. */
const USE = `AtomicLoop.with((loop) => { while (loop.run) process.kill(process.pid, 'SIGINT'); }, { onEnd: console.log });`;

export const JOBS = {
  'job.mjs': `import { AtomicLoop } from 'sigaction';\n${USE}`,
  'job.cjs': `const { AtomicLoop } = require('sigaction');\n${USE}`,
};

export const WORKS = { stdout: 'true\n', signal: 'SIGINT' };

/** @param binaries The folder for the binaries, in the project. */
export function installedProject(files: Record<string, string> = JOBS, binaries = PREBUILT) {
  const project = temporaryFolder();
  const copy = (from: string, to: string) =>
    cpSync(join(root, from), join(project, to), { recursive: true });
  for (const part of ['package.json', 'dist', 'native']) copy(part, join(PACKAGE, part));
  for (const name of BINARIES) copy(`build/Release/${name}`, join(binaries, name));
  for (const name of ['bindings', 'file-uri-to-path']) {
    copy(`node_modules/${name}`, `node_modules/${name}`);
  }
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(project, name)), { recursive: true });
    writeFileSync(join(project, name), text);
  }
  return project;
}

export const runIn = (cwd: string, args: string[], node = process.execPath, env = {}) =>
  spawnSync(node, args, { cwd, env: childEnvironment(env), encoding: 'utf8', timeout: 100_000 });
