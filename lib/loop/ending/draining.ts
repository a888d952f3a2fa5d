// Whether output is still on its way to a file, through zlib, or to a socket.
//
// Node keeps no list of its streams. But a stream that drains starts its next request as the last
// one ends, so some request is under way at the end of every turn of the event loop. A forgotten
// heartbeat leaves turns with none.
import { readFile } from 'node:fs';

import { nowMs } from '../../base/clock';
import { process } from '../../base/runtime';
import { native } from '../../core/binding';
import { activeHandles, activeRequests } from './open-work';
import { flush, hasOutput } from './output';

/** A file operation that takes longer than this counts as blocked, like a read of a silent pipe. */
const BLOCKED_AFTER_MS = 1000;

const firstSeenAt = new WeakMap<object, number>();

// Node lists neither the work of zlib nor that of crypto or an addon, so they cannot be told apart.
// But none of it is zlib's in a program that has never loaded zlib.
function mayUseZlib(): boolean {
  return (
    (process as { moduleLoadList?: string[] }).moduleLoadList?.includes('NativeModule zlib') ?? true
  );
}

let hidesFileWork: boolean | undefined;

// Node 26 lists nothing during `readFile`, `writeFile` and `appendFile`. One trial call shows that.
function mayHideFileWork(): boolean {
  if (hidesFileWork === undefined) {
    const before = activeRequests().length;
    readFile('/dev/null', () => undefined);
    hidesFileWork = activeRequests().length === before;
  }
  return hidesFileWork;
}

export function isThreadPoolDraining(): boolean {
  const [requests, time] = [activeRequests(), nowMs()];
  const onFiles = requests.filter(({ constructor }) =>
    /^(FSReq|FileHandle)/.test(constructor.name),
  );
  for (const request of onFiles) if (!firstSeenAt.has(request)) firstSeenAt.set(request, time);
  return (
    onFiles.some((request) => time - (firstSeenAt.get(request) as number) < BLOCKED_AFTER_MS) ||
    (native.countRequests() > requests.length && (mayUseZlib() || mayHideFileWork()))
  );
}

/** The sockets, pipes and terminals with output that has not been sent yet. */
function backedUp(): NodeJS.WriteStream[] {
  return (activeHandles() as NodeJS.WriteStream[]).filter(hasOutput);
}

/** Returns a function that tells whether the output that has been written by now is still draining. */
export function watchDraining(): () => boolean {
  // What is written to stdout and stderr themselves is flushed before any exit.
  const sockets = backedUp().filter((stream) => !('fd' in stream));
  let unflushed = sockets.length;
  for (const socket of sockets) void flush(socket).then(() => unflushed--);

  // A stream further up, such as gzip, may have the rest, and write it as the socket drains.
  const isFed = (stream: NodeJS.WriteStream) =>
    stream.writableEnded || (stream.writableNeedDrain && stream.listenerCount('drain') > 0);
  return () => unflushed > 0 || isThreadPoolDraining() || backedUp().some(isFed);
}
