// `lingerMs`: ends a process that something has kept alive after its loop was interrupted.
import { native } from '../core/binding';
import { LONGEST_TIMER_MS, setTimeout } from '../core/clock';
import { process, usersProcess } from '../core/realm';
import { afterSections } from '../core/sections';

const RETRY_MS = 10;

/** Resolves when what has been written so far is out, or never can be. */
function flush(stream: NodeJS.WriteStream): Promise<unknown> | undefined {
  if (stream.writableLength === 0 || !stream.writable) return undefined;
  return new Promise((resolve) => stream.write('', resolve));
}

function exitWhenUnprotected(): void {
  let flushed = false;
  let timer: NodeJS.Timeout | undefined;

  // No step is cut: a later loop or section is waited for. `deadlineMs` is what ends that wait.
  const attempt = () => {
    afterSections.delete(attempt);
    if (native.isProtected()) {
      flushed = false;
      afterSections.add(attempt); // the next one may start before any timer can run
      timer = timer?.refresh() ?? setTimeout(attempt, RETRY_MS).unref();
      return;
    }
    const flushes = flushed ? [] : [process.stdout, process.stderr].flatMap((s) => flush(s) ?? []);
    if (flushes.length === 0) usersProcess.exit();
    void Promise.all(flushes).then(() => {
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
