// `lingerMs`: the one timer, which exits if something keeps the thread alive after a signalled loop
// has closed. The timer itself keeps nothing alive.
import { nowMs, startTimer } from '../../base/clock';
import { process, usersProcess } from '../../base/runtime';
import { tellOnce } from '../../base/tell';
import { native } from '../../core/binding';
import { shared } from '../../core/coexist/copies';
import { isMain } from '../../core/coexist/listeners';
import { signalNumber } from '../../core/names';
import { beforeOpening } from '../../core/sections';
import { has } from '../../core/signal-set';
import { UNTIL_DEADLINE, type LoopSettings } from '../options/options';
import { forcingSignals } from '../options/settings';
import { listOpenWork } from './open-work';
import { flush, streamsWithOutput } from './output';

/** For this long nothing is said, and nothing but a shorter `lingerMs` ends the process. */
const FIRST_SECOND_MS = 1000;
/** The exit comes this long before the deadline, so that the program's exit hooks can still run. */
const BEFORE_DEADLINE_MS = 500;
/** Another loop may be finishing a long step, so the wait for it is silent for this long. */
const SILENT_HOLD_UP_MS = 6000;
const CHECK_EVERY_MS = 100;
const RETRY_MS = 10;

const state = shared('linger', () => ({
  timer: undefined as Linger | undefined,
  hasExited: false,
}));

const stillOpen = () =>
  `Still open: ${listOpenWork() || 'stdin, a pipe, a worker thread or an addon'}.`;

class Linger {
  readonly #closedAt = nowMs();
  readonly #ms: number;
  readonly #latestAt: number;
  readonly #settings: LoopSettings;
  #endTimer: (() => void) | undefined;
  #heldUpSince: number | undefined;
  #hasReleasedChannel = false;
  #hasSaidWhy = false;
  #isFlushed = false;

  constructor(id: number, lingerMs: number | typeof UNTIL_DEADLINE, settings: LoopSettings) {
    const isUntilDeadline = lingerMs === UNTIL_DEADLINE;
    this.#ms = isUntilDeadline ? Infinity : lingerMs;
    this.#latestAt = isUntilDeadline
      ? nowMs() + native.msToDeadline(id) - BEFORE_DEADLINE_MS
      : Infinity;
    this.#settings = settings;
  }

  /** Starts this timer, unless another loop's is due sooner. */
  start(): void {
    const other = state.timer;
    if (other !== undefined) {
      if (other.#left(other.#waited()) <= this.#left(0)) return;
      other.#endTimer?.();
    }
    state.timer = this;
    if (isMain) native.awaitOpenLoops();
    this.#after(Math.min(this.#left(0), CHECK_EVERY_MS));
  }

  /** 0 while a loop is open that was open when this timer started. */
  #waited(): number {
    return isMain ? native.msSinceLastLoop() : nowMs() - this.#closedAt;
  }

  #left(waited: number): number {
    return Math.min(
      this.#ms - waited,
      Math.max(this.#latestAt - nowMs(), FIRST_SECOND_MS - waited),
    );
  }

  #after(ms: number, next = this.#check): void {
    this.#endTimer?.();
    this.#endTimer = startTimer(ms, next, { keepsAlive: false });
  }

  #say(text: string): void {
    if (this.#settings.report) tellOnce(text);
  }

  readonly #check = (): void => {
    beforeOpening.delete(this.#check);
    const waited = this.#waited();
    const left = this.#left(waited);
    if (left <= 0) this.#attempt(waited);
    else if (waited >= FIRST_SECOND_MS && this.#releaseChannel()) this.#after(RETRY_MS);
    else this.#wait(waited, left);
  };

  #wait(waited: number, left: number): void {
    this.#after(Math.min(left, CHECK_EVERY_MS));
    this.#noteHoldUp(waited === 0);
    if (waited < FIRST_SECOND_MS || this.#hasSaidWhy || this.#sayIfReaderIsAwaited()) return;
    this.#hasSaidWhy = true;
    const limit =
      left === Infinity ? 'with no limit' : `for up to ${Math.ceil(left / 1000)} s more`;
    const { signals } = this.#settings;
    const forces = has(signals & forcingSignals(this.#settings), signalNumber('SIGINT'));
    const ctrlC = forces || process.listenerCount('SIGINT') === 0 ? ' Ctrl-C ends the wait.' : '';
    this.#say(
      `waiting for the program to end, ${limit}. ${stillOpen()} lingerMs sets this wait.${ctrlC}`,
    );
  }

  /**
   * Nobody closes the IPC channel of a launcher such as pm2. It stays referenced while a loop or a
   * section is open, which may wait for a message. True if this call has let go of it.
   */
  #releaseChannel(): boolean {
    const channel = isMain ? (process.channel as Partial<typeof process.channel>) : undefined;
    if (!channel || this.#hasReleasedChannel || native.isAnyScopeOpen()) return false;
    const keep = () => {
      beforeOpening.delete(keep);
      this.#hasReleasedChannel = false;
      channel.ref?.();
    };
    beforeOpening.add(keep);
    channel.unref?.();
    return (this.#hasReleasedChannel = true);
  }

  #noteHoldUp(isHeldUp: boolean): void {
    this.#heldUpSince = isHeldUp ? (this.#heldUpSince ?? nowMs()) : undefined;
    if (nowMs() - (this.#heldUpSince ?? Infinity) < SILENT_HOLD_UP_MS) return;
    this.#say(
      'waiting for another loop or a critical section that is still open, in this thread or ' +
        'another. Only its end, deadlineMs or a forced stop ends this wait.',
    );
  }

  readonly #sayIfReaderIsAwaited = (): boolean => {
    const [stream] = streamsWithOutput();
    if (stream === undefined) return false;
    this.#say(
      `waiting for output that the reader of ${stream === process.stdout ? 'stdout' : 'stderr'} ` +
        'has not taken yet. Only deadlineMs or another signal cuts this wait short.',
    );
    return true;
  };

  // No step is cut: a later loop or section is waited for. The end of a section is no moment to
  // exit, since an error may be on its way up the stack.
  #attempt(waited: number): void {
    const streams = this.#isFlushed ? [] : streamsWithOutput();
    const isClear = native.tryShutExitGate(streams.length === 0);
    this.#noteHoldUp(!isClear);
    if (!isClear) {
      this.#isFlushed = false;
      beforeOpening.add(this.#check); // the next section may start before any timer can run
      this.#after(RETRY_MS);
    } else if (streams.length > 0) {
      this.#after(FIRST_SECOND_MS, this.#sayIfReaderIsAwaited);
      void Promise.all(streams.map(flush)).then(() => {
        this.#isFlushed = true;
        this.#after(CHECK_EVERY_MS); // which does not fire if the output was all that kept the thread alive
      });
    } else if (!state.hasExited) {
      state.hasExited = true; // a wrapper of `process.exit` may return, and exit later
      this.#exit(waited);
    }
  }

  #exit(waited: number): void {
    this.#endTimer?.();
    this.#say(
      `ending the ${isMain ? 'process' : 'worker'} ${Math.round(waited)} ms after its loop closed. ` +
        `${stillOpen()} To wait longer, set lingerMs.`,
    );
    // This listener is added last, so that its time limit cuts no other listener short.
    process.once('exit', (status) => {
      if (isMain) native.limitExit(Number(process.exitCode ?? status));
    });
    usersProcess.exit();
  }
}

/** For a loop that a signal has interrupted, as it closes. */
export function linger(id: number, settings: LoopSettings): void {
  const { lingerMs } = settings;
  if (lingerMs !== undefined && lingerMs !== Infinity) new Linger(id, lingerMs, settings).start();
}
