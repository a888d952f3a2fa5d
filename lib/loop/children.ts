// `shieldChildren` on macOS, where libuv starts children with posix_spawn, which no hook sees. Node
// announces each asynchronous child before it starts, and that one can be made `detached`.

import { native } from '../core/binding';
import { shared } from '../core/coexist/copies';
import { isNode, load, process } from '../core/runtime';
import { warnOnce } from '../core/warn';

interface Starting {
  pid?: number;
  spawn?: (options: { detached?: boolean }) => unknown;
}

function onChild(message: unknown): void {
  const child = (message as { process: Starting }).process;
  child.spawn = (options) => {
    delete child.spawn; // which leaves the class's own
    const { spawn } = child as Required<Starting>;
    const result = spawn.call(child, { ...options, detached: true });
    if (!options.detached && child.pid !== undefined) native.adoptChild(child.pid);
    return result;
  };
}

const state = shared('detach-children', () => ({ loops: 0, onChild }));

/** Returns the way to undo it. */
export function detachChildren(): () => void {
  const { subscribe, unsubscribe } = load.channels();
  if (state.loops++ === 0) subscribe('child_process', state.onChild);
  return () => {
    if (--state.loops === 0) unsubscribe('child_process', state.onChild);
  };
}

/** What `shieldChildren` cannot do here, for a program that has asked for it by name. */
export function warnOfWeakShield(): void {
  if (!isNode) {
    warnOnce('shieldChildren does nothing on Bun and Deno. Start children with detached: true.');
  } else if (process.pid !== 1 && !native.canSeeProcesses()) {
    warnOnce(
      'with no /proc of its own, shieldChildren cannot suspend children with the job, and ends ' +
        'only those that are still in their process group.',
    );
  }
}
