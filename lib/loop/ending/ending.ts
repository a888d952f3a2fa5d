// The one place in JavaScript where a loop ends the process: it exits if something keeps the process
// alive after an interrupted loop has closed. native/loop/ending/ending.h has the endings that need no
// JavaScript.
import { clearTimeout, LONGEST_TIMER_MS, nowMs, setTimeout } from '../../base/clock';
import { process, usersProcess } from '../../base/runtime';
import { native } from '../../core/binding';
import { shared } from '../../core/coexist/copies';
import { haveListenersHeard, isMain } from '../../core/coexist/listeners';
import { eventLoop } from '../../core/keep-alive';
import { beforeOpening } from '../../core/sections';
import type { LoopSettings } from '../options/options';
import { MainWait } from './main-wait';
import { describeOpenWork, isNothingOpen, sayIfHeldUp } from './open-work';
import { flush, sayIfWaitingForReader, streamsWithOutput } from './output';
import { watchPromises } from './promises';
import { ExitRecord } from './record';

const RETRY_MS = 10;
/** A reader of stdout may take this long before a line says that it is waited for. */
const SILENT_FLUSH_MS = 1000;

const state = shared('ending', () => ({ hasCalledExit: false }));

export const record = shared('exit-record', () => new ExitRecord(native, eventLoop));

/** An exit that a loop has asked for. */
class Exit {
  readonly dueAt: number;
  readonly #closedAt = nowMs();
  readonly #reports: boolean;
  readonly #mainWait: MainWait | undefined;
  #timer: NodeJS.Timeout | undefined;
  #flushed = false;
  #refusedAt: number | undefined;

  constructor(lingerMs: number, reports: boolean, mainWait?: MainWait) {
    this.dueAt = this.#closedAt + lingerMs;
    this.#reports = reports;
    this.#mainWait = mainWait;
    this.#after(lingerMs, () => {
      if (mainWait === undefined) this.#attempt();
      else mainWait.wait(this.#attempt);
    });
  }

  /** Calls off an exit that is not due yet. */
  cancel(): void {
    clearTimeout(this.#timer);
  }

  #after(ms: number, next: () => void): void {
    clearTimeout(this.#timer);
    const step = Math.min(ms, LONGEST_TIMER_MS);
    const onTime = () => {
      if (ms > step) this.#after(ms - step, next);
      else next();
    };
    this.#timer = setTimeout(onTime, step).unref();
  }

  // No step is cut: a later loop or section is waited for. `deadlineMs` is what ends that wait.
  // The end of a section is no moment to exit, since an error may be on its way up the stack.
  readonly #attempt = (): void => {
    beforeOpening.delete(this.#attempt);
    clearTimeout(this.#timer);
    if (this.#mainWait?.awaited() !== undefined) {
      this.#mainWait.wait(this.#attempt);
      return;
    }
    const streams = this.#flushed ? [] : streamsWithOutput();
    if (!native.tryShutExitGate(streams.length === 0)) {
      if (this.#reports) sayIfHeldUp('a loop or a critical section', (this.#refusedAt ??= nowMs()));
      this.#flushed = false;
      beforeOpening.add(this.#attempt); // the next section may start before any timer can run
      this.#after(RETRY_MS, this.#attempt);
      return;
    }
    if (streams.length === 0) {
      this.#exit();
      return;
    }
    if (this.#reports) this.#after(SILENT_FLUSH_MS, sayIfWaitingForReader);
    void Promise.all(streams.map(flush)).then(() => {
      this.#flushed = true;
      this.#after(0, this.#attempt); // until the next turn, Node lists the last write as open
    });
  };

  #exit(): void {
    if (state.hasCalledExit) return; // a wrapper of `process.exit` may return, and exit later
    state.hasCalledExit = true;
    const countsStdio = this.#mainWait !== undefined && !process.channel;
    if (this.#reports && !isNothingOpen({ countsStdio })) {
      const ms = Math.round(this.#mainWait?.ms ?? nowMs() - this.#closedAt);
      native.writeNotice(
        `sigaction: ending the ${isMain ? 'process' : 'worker'} ${ms} ms after its loop ` +
          `closed. Still open: ${describeOpenWork()}. To wait longer, set lingerMs.\n`,
      );
    }
    record.conclude('lingerMs');
    // This listener is added last, so that its time limit cuts no other listener short.
    process.once('exit', (status) => {
      if (isMain) native.limitExit(Number(process.exitCode ?? status));
    });
    usersProcess.exit();
  }
}

// Many loops of this thread may ask for an exit, and the earliest of each kind counts.
let exact: Exit | undefined;
let afterMainWait: Exit | undefined;

/** Schedules the exit for an interrupted loop that is closing. `openedAt` is when the loop opened. */
export function linger(id: number, settings: LoopSettings, openedAt: number): void {
  const { lingerMs, report, usesMainWait } = settings;
  if (lingerMs === undefined) return;
  if (usesMainWait) {
    afterMainWait ??= new Exit(lingerMs, report, new MainWait(id, settings, openedAt));
  } else if (nowMs() + lingerMs < (exact?.dueAt ?? Infinity)) {
    exact?.cancel();
    exact = new Exit(lingerMs, report);
  }
}

/**
 * For a loop that has failed, and holds a signal that would kill with a clean stop's status. The process
 * ends as abruptly as by that signal, since a program that catches the error would go on.
 */
export function exitInPlaceOfSignal(): void {
  record.conclude('held signal');
  native.exitNow(Number(process.exitCode ?? 1));
}

/** Of the loops that have closed with an error after a signal. `isStuck` is for `exitBySignal`. */
const failed = shared('failed', () => ({
  signals: 0n,
  isStuck: undefined as (() => boolean) | undefined,
}));

/** For such a loop. The process may end in three more ways before the error has reached the top. */
export function watchOverFailure({ signals, exitBySignal }: LoopSettings): void {
  if (!isMain) return;
  failed.signals |= signals;
  if (exitBySignal) failed.isStuck ??= watchPromises();
  eventLoop.atMaintenance.add(concludeIfSignalExitKills);
  record.afterSignal = () => ({
    hasListenerHeard: haveListenersHeard(failed.signals, 0),
    isPromisePending: failed.isStuck?.() === true,
  });
}

// Its listener kills the process if it is the only one.
function concludeIfSignalExitKills(): void {
  const due = native.listenersDue() & failed.signals;
  if (due !== 0n && !haveListenersHeard(due, nowMs())) record.conclude('signal-exit');
}
