// How long `main` waits after its loop has closed, if the program has given it no `lingerMs`.
//
// From outside, `await db.close()` looks just like a forgotten socket. So every program gets five
// seconds. Listeners that have heard the signal, and output that is still draining, get longer.
import { clearTimeout, nowMs, setImmediate, setTimeout } from '../../base/clock';
import { process } from '../../base/runtime';
import { native } from '../../core/binding';
import { haveListenersHeard } from '../../core/coexist/listeners';
import type { LoopSettings } from '../options/options';
import { isThreadPoolDraining, watchDraining } from './draining';
import { describeOpenWork, isNothingOpen, sayIfHeldUp } from './open-work';
import { sayIfWaitingForReader } from './output';

/** For this long nothing is said, and nothing is ended. */
export const FIRST_SECOND_MS = 1000;
const PROGRAMS_TIME_MS = 5000;
const LONGEST_WAIT_MS = 30_000;
/** The program's time ends this long before the deadline, so that its exit hooks can still run. */
const BEFORE_DEADLINE_MS = 500;
const CHECK_EVERY_MS = 100;
/** Node's timers count from the start of a turn of the event loop, and so may fire a little early. */
const TIMER_SLACK_MS = 10;

const AWAITED = {
  listeners: "the program's signal listeners to shut it down",
  output: 'output that is still being written',
  program: 'the program to end',
};

type Awaited = keyof typeof AWAITED | 'first second';

/** As under pm2. The channel would keep every job waiting, since nobody closes it. */
const isOnlyIpcOpen = () => process.channel != null && isNothingOpen();

export class MainWait {
  readonly #settings: LoopSettings;
  readonly #openedAt: number;
  readonly #closedAt = nowMs();
  readonly #deadlineAt: number;
  readonly #said = new Set<Awaited>();
  #draining: { isFinal: boolean; isOn: () => boolean } | undefined;

  /** It is made as the loop with this id closes. `openedAt` is when the loop opened. */
  constructor(id: number, settings: LoopSettings, openedAt: number) {
    this.#settings = settings;
    this.#openedAt = openedAt;
    this.#deadlineAt = nowMs() + native.msToDeadline(id);
    native.awaitOpenLoops();
    isThreadPoolDraining(); // so that a read that is blocked already is known as such in a second
  }

  /** How long it has waited, since the last of the loops that were open beside `main` has closed. */
  get ms(): number {
    return native.msSinceLastLoop();
  }

  /** What the exit has to wait for now, if anything. */
  awaited(): Awaited | undefined {
    if (this.ms < FIRST_SECOND_MS - TIMER_SLACK_MS) return 'first second';
    if (this.#longerWaitLeft() <= 0) return undefined;
    if (haveListenersHeard(this.#settings.signals, this.#openedAt)) return 'listeners';
    const isOver = this.#programsTimeLeft() <= 0;
    // All that the program writes in its own time is waited for, so look again when that is over.
    if (this.#draining?.isFinal !== isOver)
      this.#draining = { isFinal: isOver, isOn: watchDraining() };
    if (this.#draining.isOn()) return 'output';
    return isOver || isOnlyIpcOpen() ? undefined : 'program';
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

  #programsTimeLeft(): number {
    return Math.min(PROGRAMS_TIME_MS - this.ms, this.#deadlineAt - BEFORE_DEADLINE_MS - nowMs());
  }

  /** With `deadlineMs` the longer wait has no end, since the deadline kills the process instead. */
  #longerWaitLeft(): number {
    return this.#settings.deadlineMs === undefined ? LONGEST_WAIT_MS - this.ms : Infinity;
  }

  #saySo(awaited: Awaited): void {
    if (this.ms === 0) sayIfHeldUp('another loop', this.#closedAt + FIRST_SECOND_MS);
    if (awaited === 'first second' || sayIfWaitingForReader() || this.#said.has(awaited)) return;
    this.#said.add(awaited);
    const { deadlineMs = Infinity } = this.#settings;
    const left = awaited === 'program' ? this.#programsTimeLeft() : this.#longerWaitLeft();
    let limit = `for up to ${Math.max(1, Math.ceil(left / 1000))} s more`;
    if (left === Infinity) {
      limit = deadlineMs === Infinity ? 'with no limit' : `until ${deadlineMs} ms after the signal`;
    }
    native.writeNotice(
      `sigaction: waiting for ${AWAITED[awaited]}, ${limit}. ` +
        `Still open: ${describeOpenWork()}. lingerMs sets this wait.\n`,
    );
  }
}
