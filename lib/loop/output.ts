// What this thread has written to stdout and stderr, and an exit would lose.
import { process } from '../core/realm';

const hasOutput = (stream: NodeJS.WriteStream) =>
  stream.writableLength > 0 && !stream.destroyed && stream.errored === null;

export function streamsWithOutput(): NodeJS.WriteStream[] {
  return [process.stdout, process.stderr].filter(hasOutput);
}

/** Resolves when what has been written so far is out, or never can be. */
export function flush(stream: NodeJS.WriteStream): Promise<unknown> {
  return new Promise((resolve) => {
    if (stream.writableEnded) stream.once('finish', resolve).once('close', resolve);
    else stream.write('', resolve);
  });
}
