// What keeps this thread's event loop alive, in words for a line on stderr.
import { process } from '../../base/runtime';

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

/** Such as "2 timers, 1 socket". It leaves out pipes, which Node lists for stdio too, and so may be empty. */
export function listOpenWork(): string {
  const kinds = ((process as Partial<NodeJS.Process>).getActiveResourcesInfo?.() ?? [])
    .filter((name) => !/^(TTY|Pipe)Wrap$/.test(name))
    .map((name) => KINDS.find(([pattern]) => pattern.test(name))?.[1] ?? name);
  return [...new Set(kinds)]
    .map((kind) => {
      const count = kinds.filter((other) => other === kind).length;
      return `${count} ${kind}${count === 1 ? '' : kind.endsWith('s') ? 'es' : 's'}`;
    })
    .join(', ');
}
