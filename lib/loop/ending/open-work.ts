// What keeps this thread's event loop alive, in words for a line on stderr.
import { nowMs } from '../../base/clock';
import { process } from '../../base/runtime';
import { native } from '../../core/binding';
import { shared } from '../../core/coexist/copies';

/** The objects behind Node's handles and requests. Bun and Deno may have neither function. */
const insides = process as { _getActiveHandles?(): object[]; _getActiveRequests?(): object[] };

export const activeHandles = (): object[] => insides._getActiveHandles?.() ?? [];
export const activeRequests = (): object[] => insides._getActiveRequests?.() ?? [];

// By Node's name for the resource. The first match counts.
const KINDS: [RegExp, string][] = [
  [/^(Timeout|Immediate)$/, 'timer'],
  [/^TCPServer/, 'server'],
  [/^(TCP|UDP)|Connect/, 'socket'],
  [/^Process/, 'child process'],
  [/^(FSEvent|StatWatcher)/, 'file watcher'],
  [/^(FSReq|FileHandle|CloseReq)/, 'file operation'],
  [/Write|Shutdown/, 'unfinished write'],
  [/^(Get\w+Info|Query)/, 'name look-up'],
  [/^(MessagePort|Worker)/, 'worker or message port'],
];

/** Whether it is a pipe, a Unix socket or its server, other than stdio and the IPC channel. */
function isOwnPipe(handle: { fd?: number; _handle?: object | null }): boolean {
  return handle._handle?.constructor.name === 'Pipe' && handle.fd === undefined;
}

/** Such as "2 timers, 1 socket". It leaves out stdio and the IPC channel, and so may be empty. */
export function listOpenWork(): string {
  const kinds = ((process as Partial<NodeJS.Process>).getActiveResourcesInfo?.() ?? [])
    .filter((name) => !/^(TTY|Pipe)Wrap$/.test(name))
    .map((name) => KINDS.find(([pattern]) => pattern.test(name))?.[1] ?? name)
    .concat(activeHandles().flatMap((handle) => (isOwnPipe(handle) ? 'pipe' : [])));
  return [...new Set(kinds)]
    .map((kind) => {
      const count = kinds.filter((other) => other === kind).length;
      return `${count} ${kind}${count === 1 ? '' : kind.endsWith('s') ? 'es' : 's'}`;
    })
    .join(', ');
}

/** `listOpenWork` for a thread that something is known to keep alive. */
export function describeOpenWork(): string {
  return listOpenWork() || 'something that Node does not list, such as a worker thread or stdin';
}

/** Another loop may be finishing a long step, so the wait for it is silent for this long. */
const SILENT_FOR_MS = 5000;
const heldUp = shared('held-up', () => ({ wasSaid: false }));

/** For an exit that `what` has held up since `dueAt`. It says so once. */
export function sayIfHeldUp(what: string, dueAt: number): void {
  if (heldUp.wasSaid || nowMs() - dueAt < SILENT_FOR_MS) return;
  heldUp.wasSaid = true;
  native.writeNotice(
    `sigaction: waiting for ${what} that is still open, in this thread or another. ` +
      'Only its end, deadlineMs or a forced stop ends this wait.\n',
  );
}

/** Whether nothing keeps this thread alive. Stdio and the IPC channel count only if you say so. */
export function isNothingOpen({ countsStdio = false } = {}): boolean {
  // No Node lists a worker thread that is at work, so libuv is asked too.
  const { fd = -1 } = (process.channel ?? {}) as { fd?: number };
  return (
    native.countRequests() === 0 &&
    native.countHandles(fd, countsStdio) === 0 &&
    listOpenWork() === ''
  );
}
