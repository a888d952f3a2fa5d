// How long `main` waits after its loop has closed, if the program has given it no `lingerMs`.
//
// From outside, `await db.close()` looks just like a forgotten socket. So every program gets five
// seconds. Listeners that have heard the signal, and output that is still draining, get longer.
import { native } from '../../core/binding';
import { clearTimeout, nowMs, setImmediate, setTimeout } from '../../core/clock';
import { haveListenersHeard } from '../../core/coexist/listeners';
import { process } from '../../core/runtime';
import type { LoopSettings } from '../options';
import { isThreadPoolDraining, watchDraining } from './draining';
import { describeOpenWork, isOnlyStdioOpen } from './open-work';
import { sayIfWaitingForReader } from './output';

const PROGRAMS_TIME_MS = 5000;
const LONGEST_WAIT_MS = 30_000;
/** The program's time ends this long before the deadline, so that its exit hooks can still run. */
const BEFORE_DEADLINE_MS = 500;
const CHECK_EVERY_MS = 100;

const AWAITED = {
  listeners: "the program's signal listeners to shut it down",
  output: 'output that is still being written',
  program: 'the program to end',
};

type Awaited = keyof typeof AWAITED;

/** As under pm2. The channel would keep every job waiting, since nobody closes it. */
const isOnlyIpcOpen = () => process.channel != null && isOnlyStdioOpen();

export class MainWait {
  readonly closedAt = nowMs();
  readonly #settings: LoopSettings;
  readonly #openedAt: number;
  readonly #programsTimeEndsAt: number;
  /** With `deadlineMs` the longer wait has no end, since the deadline kills the process instead. */
  readonly #longerWaitEndsAt: number;
  readonly #said = new Set<Awaited>();
  #draining: { since: number; isOn: () => boolean } | undefined;

  /** It is made as the loop with this id closes. `openedAt` is when the loop opened. */
  constructor(id: number, settings: LoopSettings, openedAt: number) {
    const now = this.closedAt;
    this.#settings = settings;
    this.#openedAt = openedAt;
    this.#programsTimeEndsAt =
      now + Math.min(PROGRAMS_TIME_MS, native.msToDeadline(id) - BEFORE_DEADLINE_MS);
    this.#longerWaitEndsAt = settings.deadlineMs === undefined ? now + LONGEST_WAIT_MS : Infinity;
    isThreadPoolDraining(); // so that a read that is blocked already is known as such in a second
  }

  /** What the exit has to wait for now, if anything. */
  awaited(): Awaited | undefined {
    const now = nowMs();
    if (now >= this.#longerWaitEndsAt) return undefined;
    if (haveListenersHeard(this.#settings.signals, this.#openedAt)) return 'listeners';
    const isProgramsTime = now < this.#programsTimeEndsAt;
    // All that the program writes in its own time is waited for, so look again when that is over.
    if (!this.#draining || (!isProgramsTime && this.#draining.since < this.#programsTimeEndsAt)) {
      this.#draining = { since: now, isOn: watchDraining() };
    }
    if (this.#draining.isOn()) return 'output';
    return isProgramsTime && !isOnlyIpcOpen() ? 'program' : undefined;
  }

  /** Calls `next` when nothing is awaited any more. The wait itself keeps nothing alive. */
  wait(next: () => void): void {
    native.putOffExit();
    // A heartbeat looks like output in some turns. The line names output only if it did in all.
    let steady: Awaited | undefined;
    // The timer turns an event loop that has nothing else to do.
    const timer = setTimeout(() => {
      if (steady !== undefined && this.#settings.report) this.#saySo(steady);
      steady = undefined;
      timer.refresh();
    }, CHECK_EVERY_MS).unref();
    // It takes two turns in a row with nothing awaited, since a stream may put off a write by one.
    const checkTurn = (wasClear: boolean) => {
      const awaited = this.awaited();
      if (awaited !== 'output' || steady === undefined) steady = awaited;
      if (awaited !== undefined) setImmediate(checkTurn, false).unref();
      else if (!wasClear) setImmediate(checkTurn, true);
      if (awaited !== undefined || !wasClear) return;
      clearTimeout(timer);
      next();
    };
    checkTurn(false);
  }

  #saySo(awaited: Awaited): void {
    if (sayIfWaitingForReader() || this.#said.has(awaited)) return;
    this.#said.add(awaited);
    const { deadlineMs = Infinity } = this.#settings;
    const endsAt = awaited === 'program' ? this.#programsTimeEndsAt : this.#longerWaitEndsAt;
    let limit = `for up to ${Math.max(1, Math.ceil((endsAt - nowMs()) / 1000))} s more`;
    if (endsAt === Infinity) {
      limit = deadlineMs === Infinity ? 'with no limit' : `until ${deadlineMs} ms after the signal`;
    }
    native.writeNotice(
      `sigaction: waiting for ${AWAITED[awaited]}, ${limit}. ` +
        `Still open: ${describeOpenWork()}. lingerMs sets this wait.\n`,
    );
  }
}
