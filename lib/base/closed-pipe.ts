// Keeps a closed pipe or terminal from cutting a step that a stop has left to finish.
import { errorMonitor } from 'node:events';

/** What has gone, if that is what this error of a standard stream says. */
export function whatClosed(
  error: unknown,
  { isTTY }: { isTTY: boolean },
): 'pipe' | 'terminal' | undefined {
  const code = (error as NodeJS.ErrnoException | null | undefined)?.code;
  // macOS revokes a terminal that has closed, and setting its mode then gives one of the last two.
  if (isTTY && (code === 'EIO' || code === 'EBADF' || code === 'ENOTTY')) return 'terminal';
  return code === 'EPIPE' ? 'pipe' : undefined;
}

export function guard(
  stream: NodeJS.WriteStream,
  isExpected: (error: unknown, stream: NodeJS.WriteStream) => boolean,
): void {
  // A standing 'error' listener would hide other errors, and turn off console.log's own guard.
  (stream as NodeJS.EventEmitter).on(errorMonitor, (error: unknown) => {
    if (isExpected(error, stream)) stream.once('error', () => undefined);
  });
}
