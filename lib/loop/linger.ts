// `lingerMs`: ends a process that something has kept alive after its loop was interrupted.
import { native } from '../core/binding';
import { LONGEST_TIMER_MS, setTimeout } from '../core/clock';
import { process, usersProcess } from '../core/realm';
import { beforeOpening } from '../core/sections';

const RETRY_MS = 10;

const hasOutput = (stream: NodeJS.WriteStream) => stream.writableLength > 0 && stream.writable;

/** Resolves when what has been written so far is out, or never can be. */
function flush(stream: NodeJS.WriteStream): Promise<unknown> {
  return new Promise((resolve) => stream.write('', resolve));
}

function exitWhenUnprotected(): void {
  let flushed = false;
  let timer: NodeJS.Timeout | undefined;

  // No step is cut: a later loop or section is waited for. `deadlineMs` is what ends that wait.
  // Its end is no moment to exit, since an error may be on its way up the stack.
  const attempt = () => {
    beforeOpening.delete(attempt);
    const streams = flushed ? [] : [process.stdout, process.stderr].filter(hasOutput);
    if (!native.mayExit(streams.length === 0)) {
      flushed = false;
      beforeOpening.add(attempt); // the next may start before any timer can run
      timer = timer?.refresh() ?? setTimeout(attempt, RETRY_MS).unref();
      return;
    }
    if (streams.length === 0) usersProcess.exit();
    void Promise.all(streams.map(flush)).then(() => {
      flushed = true;
      attempt();
    });
  };
  attempt();
}

export function exitAfter(ms: number): void {
  const step = Math.min(ms, LONGEST_TIMER_MS);
  setTimeout(() => {
    if (ms > step) exitAfter(ms - step);
    else exitWhenUnprotected();
  }, step).unref();
}
