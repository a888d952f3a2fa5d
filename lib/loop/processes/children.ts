// `shieldChildren`. Each child is started `detached`, in a session of its own that the terminal's
// signals do not reach, and the warden keeps it part of the job.
import type { ChildProcess } from 'node:child_process';

import { isNode, process } from '../../base/runtime';
import { warnOnce } from '../../base/warn';
import { native } from '../../core/binding';
import { shared } from '../../core/coexist/copies';
import { interceptSpawns, override, seesSyncChildren } from './spawns';
import type { Interceptor, Outcome, SpawnOptions, Start } from './spawns';

/** Starts a child that belongs to `loop.interactive`. For any other it returns undefined. */
type Diversion = (start: () => Outcome) => Outcome | undefined;

const state = shared('children', () => ({
  diversion: undefined as Diversion | undefined,
  loops: 0,
  wards: new WeakSet<ChildProcess>(),
  warnedOfWarden: false,
  /** A `detached` child may have started while no loop was open. */
  mayHaveEarlier: true,
}));

/** The descriptor that the child gets as stdin, if it is one of the job's. */
function stdinOf({ stdio }: SpawnOptions): number | undefined {
  const first: unknown = Array.isArray(stdio) ? stdio[0] : stdio;
  const descriptor = first === 'inherit' ? 0 : ((first as { fd?: unknown } | null)?.fd ?? first);
  return typeof descriptor === 'number' && descriptor === (descriptor | 0) ? descriptor : undefined;
}

// Only a child in the job's own group is stopped when it reads keys that are meant for the shell.
function wouldStealKeys(options: SpawnOptions): boolean {
  const stdin = stdinOf(options);
  return stdin !== undefined && native.isInBackgroundOf(stdin);
}

function beginChild(shields: boolean, stdin: number): void {
  const problem = native.beginChild(shields, stdin);
  // PID 1 needs no warden: when it ends, the kernel kills every other process of its container.
  if (state.warnedOfWarden || process.pid === 1) return;
  state.warnedOfWarden = problem !== '' || !native.canSeeProcesses();
  if (problem !== '') {
    warnOnce(
      `the warden could not start (${problem}). Children are still shielded from Ctrl-C, but they ` +
        'are not suspended or ended with the job, and do not hear of a new window size.',
    );
  } else if (state.warnedOfWarden) {
    warnOnce(
      'with no /proc of its own, shieldChildren cannot suspend children with the job, and may ' +
        'not end all of them with it.',
    );
  }
}

/** Tells the warden what becomes of an asynchronous child. */
function follow(child: ChildProcess, pid: number): void {
  state.wards.add(child);
  let hasEnded = false;
  child.prependOnceListener('exit', () => {
    hasEnded = true;
    native.childEnded(pid);
  });
  for (const name of ['ref', 'unref'] as const) {
    const original = child[name].bind(child);
    override(child, name, () => {
      if (!hasEnded) native.setChildReferenced(pid, name === 'ref');
      original();
    });
  }
}

function startWard(shields: boolean, start: () => Outcome, stdin = -1): Outcome {
  let pid: number | undefined;
  beginChild(shields, stdin);
  try {
    const outcome = start();
    pid = outcome.child?.pid;
    if (outcome.child !== undefined && pid !== undefined) follow(outcome.child, pid);
    return outcome;
  } finally {
    native.endChildCall(pid ?? 0);
  }
}

const intercept: Interceptor = (options: SpawnOptions, start: Start) => {
  native.disownForks();
  if (state.loops > 0 && options.detached) return startWard(false, () => start(options));
  state.mayHaveEarlier ||= Boolean(options.detached);
  const diverted = options.detached ? undefined : state.diversion?.(() => start(options));
  if (diverted !== undefined) return diverted;
  if (state.loops === 0 || wouldStealKeys(options)) return start(options);
  // Like Node's own options, these have no prototype, from which they could inherit an option.
  const shielded = { __proto__: null, ...options, detached: true };
  return startWard(true, () => start(shielded), stdinOf(options));
};

/** For `loop.interactive`, which gets each child before the shield. */
export function divertChildren(diversion: Diversion): void {
  state.diversion = diversion;
  if (isNode) interceptSpawns(intercept);
}

// A browser is often started before the loop. Node lists only the children that are referenced.
function adoptDetachedChildren(): void {
  state.mayHaveEarlier = false;
  const node = process as { _getActiveHandles?(): ChildProcess[] };
  for (const child of node._getActiveHandles?.() ?? []) {
    const isChild = typeof (child as Partial<ChildProcess> | undefined)?.spawnfile === 'string';
    if (isChild && !state.wards.has(child) && native.leadsSession(child.pid ?? 0)) {
      startWard(false, () => ({ child }));
    }
  }
}

function mayStartChildren(): boolean {
  return (process as Partial<NodeJS.Process>).permission?.has('child') ?? true;
}

/** For a loop with `shieldChildren`. Returns the way to undo it. */
export function shieldChildren(): () => void {
  if (!isNode) {
    warnOnce(
      'shieldChildren does nothing on Bun and Deno. Start children with detached: true instead.',
    );
    return () => undefined;
  }
  if (!seesSyncChildren() && mayStartChildren()) {
    warnOnce(
      'execSync, execFileSync and spawnSync cannot be shielded here, as under --permission, so ' +
        'Ctrl-C reaches their children. Use the asynchronous functions.',
    );
  }
  if (state.mayHaveEarlier) adoptDetachedChildren();
  interceptSpawns(intercept);
  state.loops++;
  return () => state.loops--;
}
