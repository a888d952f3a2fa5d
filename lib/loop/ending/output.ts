// What this thread has written to stdout and stderr, and an exit would lose.
import { setTimeout } from '../../base/clock';
import { standardStream } from '../../base/closed-pipe';
import { native } from '../../core/binding';
import { shared } from '../../core/coexist/copies';

const hasOutput = (stream: NodeJS.WriteStream) =>
  stream.writableLength > 0 && !stream.destroyed && stream.errored === null;

export function streamsWithOutput(): NodeJS.WriteStream[] {
  return [standardStream('stdout'), standardStream('stderr')].filter(hasOutput);
}

/** Resolves when what has been written so far is out, or never can be. */
export function flush(stream: NodeJS.WriteStream): Promise<unknown> {
  return new Promise((resolve) => {
    if (stream.writableEnded) stream.once('finish', resolve).once('close', resolve);
    else stream.write('', resolve);
  });
}

const owed = shared('owed-output', () => ({ watching: false }));

/**
 * For a worker whose interrupted loop is closing. Its output goes by way of the main thread, whose
 * `lingerMs` must not exit before that has arrived.
 */
export function oweOutput(): void {
  if (owed.watching) return;
  const settle = (owes: boolean) => {
    native.setOwesOutput((owed.watching = owes));
  };
  settle(true);
  const timer = setTimeout(() => {
    if (streamsWithOutput().length > 0) timer.refresh();
    else settle(false);
  }, 10).unref();
}
