// What the tests of shielded children share.
import { onTestFinished } from 'vitest';

import { start as startChild, type Child } from './child';
import { eventually, isGone, preloading, stateOf } from './host';

/** On Linux, libuv forks up to 1.52 and uses posix_spawn from then on. On macOS it never forks. */
export const HAS_FORK_HANDLERS =
  process.platform === 'linux' && /^1\.(4\d|5[0-2])\./.test(process.versions.uv);

const startingWith =
  (env: object): typeof startChild =>
  (body, options = {}) =>
    startChild(body, { ...options, env: { ...options.env, ...env } });

/** For `describe.each`: a title, a `start`, and whether the warden has to look for a sync child. */
export const WAYS_TO_START = [
  ['with fork handlers', startChild, false] as const,
  ['without fork handlers', startingWith(preloading('no_fork_handlers')), true] as const,
].slice(HAS_FORK_HANDLERS ? 0 : 1);

/** For processes that may outlive the job. Each ends when its test does. */
export function endWithTest(...pids: number[]) {
  onTestFinished(() => pids.forEach((pid) => isGone(pid) || process.kill(pid, 'SIGKILL')));
}

export async function readPids(child: Child, count: number) {
  const pids: number[] = [];
  while (pids.length < count) pids.push(await child.next());
  endWithTest(...pids);
  return pids;
}

export const allAre = (pids: number[], states: RegExp) =>
  eventually(() => pids.every((pid) => states.test(stateOf(pid) ?? '')));

export const AWAKE = /[SI]/; // macOS says I after 20 s of sleep

/** Waits until the warden knows these processes, which it shows by suspending them with the job. */
export async function knownToWarden(job: Child, pids: number[]) {
  job.kill('SIGSTOP');
  await allAre(pids, /T/);
  job.kill('SIGCONT');
  await allAre(pids, AWAKE);
}
