// What this machine can do, and the folders that tests work in.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

import { onTestFinished, type TestContext } from 'vitest';

import { root } from '../../scripts/shared.mjs';

export { root, tool } from '../../scripts/shared.mjs';
export { eventually } from './eventually.cjs';

/** The long form of the proof. */
export const stress = Boolean(process.env.STRESS);

/** 'address' or 'thread' under scripts/sanitize.mjs. */
export const sanitizer = process.env.TEST_SANITIZER;

/**
 * The folder of Node's shared libraries, in a build that has them, such as conda-forge's. The loader
 * finds them from the executable's path, which it reads in /proc. So a test that moves Node, or hides
 * /proc, must put this folder in LD_LIBRARY_PATH.
 */
export const NODE_LIBRARIES = join(process.execPath, '../../lib');

export function needsLinux(context: TestContext, what: string) {
  context.skip(process.platform !== 'linux', `only Linux has ${what}`);
}

/** The environment that preloads a library of test/native. macOS behaves that way by itself. */
export function preloading(
  library: 'deleting_rename' | 'late_handler' | 'no_fork_handlers' | 'revoked_terminal',
) {
  if (process.platform !== 'linux') return {};
  const path = join(root, `test/native/build/Release/${library}.node`);
  return { TEST_PRELOAD: [process.env.TEST_PRELOAD, path].filter(Boolean).join(':') };
}

/** Skips on a user's machine if the command fails. In CI it fails the test instead. */
export function needsCommand(context: TestContext, ...command: string[]) {
  if (spawnSync(command[0], command.slice(1)).status === 0) return;
  const reason = `"${command.join(' ')}" does not work here`;
  if (process.env.CI) throw new Error(reason);
  context.skip(reason);
}

export function needsOtherUsers(context: TestContext) {
  context.skip(process.getuid() !== 0, 'only root can be another user');
  // Some builds of Node refuse setuid, because io_uring may be in use.
  needsCommand(context, process.execPath, '-e', 'process.setuid(0)');
}

export function temporaryFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'sigaction-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

function ps(...options: string[]) {
  const env = { PATH: process.env.PATH }; // ps hangs with a sanitizer preloaded
  return spawnSync('ps', options, { encoding: 'utf8', env }).stdout.trim();
}

/** 'S' for sleeping, 'T' for stopped, and so on. */
export const stateOf = (pid: number): string | undefined =>
  ps('-o', 'state=', '-p', String(pid))[0];

/** A seeded source of numbers from 0 up to 1. */
export function seededRandom(seed: number) {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

/** Whether it has ended, though nobody may have waited for it yet. */
export const isGone = (pid: number) => [undefined, 'Z'].includes(stateOf(pid));

export function childrenOf(pid: number) {
  const lines = ps('-A', '-o', 'pid=', '-o', 'ppid=').split('\n');
  const pairs = lines.map((line) => line.trim().split(/ +/).map(Number));
  return pairs.filter(([, parent]) => parent === pid).map(([id]) => id);
}
