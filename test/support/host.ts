// What this machine can do, and the folders that tests work in.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

import { onTestFinished, type TestContext } from 'vitest';

import { root } from '../../scripts/shared.mjs';

export { root, tool } from '../../scripts/shared.mjs';

/** The long form of the proof. */
export const stress = Boolean(process.env.STRESS);

/** 'address' or 'thread' under scripts/sanitize.mjs. */
export const sanitizer = process.env.TEST_SANITIZER;

export function needsLinux(context: TestContext, what: string) {
  context.skip(process.platform !== 'linux', `only Linux has ${what}`);
}

/** The environment that preloads a library of test/native. macOS behaves that way by itself. */
export function preloading(library: 'no_fork_handlers' | 'revoked_terminal') {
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

export function temporaryFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'sigaction-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Polls for something that sends no message, such as a process's state. */
export async function eventually<T>(condition: () => T) {
  for (let value; ; await new Promise((resolve) => setTimeout(resolve, 1))) {
    if ((value = condition())) return value;
  }
}

/** 'S' for sleeping, 'T' for stopped, and so on. */
export function stateOf(pid: number) {
  const env = { PATH: process.env.PATH }; // ps hangs with a sanitizer preloaded
  return spawnSync('ps', ['-o', 'state=', '-p', String(pid)], {
    encoding: 'utf8',
    env,
  }).stdout.trim()[0];
}

/** A seeded source of numbers from 0 up to 1. */
export function seededRandom(seed: number) {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

/** Whether it has ended, though nobody may have waited for it yet. */
export const isGone = (pid: number) => [undefined, 'Z'].includes(stateOf(pid));

/** Linux only. */
export function childrenOf(pid: number) {
  const parentOf = (id: string) => {
    try {
      return Number(readFileSync(`/proc/${id}/stat`, 'utf8').split(') ')[1].split(' ')[1]);
    } catch {
      return 0; // it has ended
    }
  };
  return readdirSync('/proc')
    .filter((id) => /^\d+$/.test(id) && parentOf(id) === pid)
    .map(Number);
}
