// `lingerMs`: ends a process that something has kept alive after its loop was interrupted.
import { native } from '../core/binding';
import { clearTimeout, LONGEST_TIMER_MS, nowMs, setTimeout } from '../core/clock';
import { isMain } from '../core/coexist/listeners';
import { process, usersProcess } from '../core/runtime';
import { beforeOpening } from '../core/sections';
import { flush, streamsWithOutput } from './output';

const RETRY_MS = 10;

function exit(): void {
  // It is added last, so that no other listener is cut short.
  process.once('exit', (status) => {
    if (isMain) native.limitExit(Number(process.exitCode ?? status));
  });
  usersProcess.exit();
}

function exitWhenUnprotected(): void {
  let flushed = false;
  let timer: NodeJS.Timeout | undefined;

  // No step is cut: a later loop or section is waited for. `deadlineMs` is what ends that wait.
  // The end of a section is no moment to exit, since an error may be on its way up the stack.
  const attempt = () => {
    beforeOpening.delete(attempt);
    const streams = flushed ? [] : streamsWithOutput();
    if (!native.mayExit(streams.length === 0)) {
      flushed = false;
      beforeOpening.add(attempt); // the next may start before any timer can run
      timer = timer?.refresh() ?? setTimeout(attempt, RETRY_MS).unref();
      return;
    }
    if (streams.length === 0) exit();
    void Promise.all(streams.map(flush)).then(() => {
      flushed = true;
      attempt();
    });
  };
  attempt();
}

/** When this thread's exit is due. Many loops may ask for it, and the earliest time counts. */
let dueAt = Infinity;
let dueTimer: NodeJS.Timeout | undefined;

function wait(ms: number): void {
  const step = Math.min(ms, LONGEST_TIMER_MS);
  dueTimer = setTimeout(() => {
    if (ms > step) wait(ms - step);
    else exitWhenUnprotected();
  }, step).unref();
}

export function exitAfter(ms: number): void {
  if (nowMs() + ms >= dueAt) return;
  dueAt = nowMs() + ms;
  clearTimeout(dueTimer);
  wait(ms);
}
