// JavaScript's view of a loop's stop, which the core owns: native/loop/loop.h. This file turns it
// into the two polls, `run` and `cancelled`, and their two abort signals.
import { load } from '../base/runtime';
import { native } from '../core/binding';
import { dispatchSignals, isDispatching, noticeChangedLoops } from '../core/dispatch';
import { StopStage } from '../core/enums';
import { eventIf, type SignalEvent } from '../core/events';
import { keepAlive } from '../core/keep-alive';
import { isQuiet, NEVER_SEEN, slowPath, waitFor } from '../core/poll';
import type { Receiver } from '../core/receiver';
import type { LoopSettings } from './options/options';
import { Stop } from './stop';

export class StopPolls extends Stop {
  /** The poll word when the loop was last found running. */
  #seenRunning = NEVER_SEEN;
  /** The poll word when the step was last found not to be cancelled. */
  #seenUncancelled = NEVER_SEEN;
  /** The slow paths of the two polls. */
  readonly #runs: () => unknown = slowPath(
    (now) => now === this.#seenRunning || this.#askIfRunning(now),
  );
  readonly #isCancelled: () => unknown = slowPath(
    (now) => now !== this.#seenUncancelled && this.#askIfCancelled(now),
  );
  readonly #receiver: Receiver;
  readonly #settings: LoopSettings;
  #first: SignalEvent | undefined;
  #isOpen = true;
  #wasPolled = false;
  #keepsAlive = false;

  constructor(receiver: Receiver, settings: LoopSettings) {
    super();
    this.#receiver = receiver;
    this.#settings = settings;
    // A cancellation may come just as a vm timeout does, and a module that is cut stays half loaded.
    if (settings.graceMs !== undefined) load.abortController();
  }

  get run(): boolean {
    // The comparison tells the JIT that this is a boolean.
    return isQuiet(this.#seenRunning) || this.#runs() === true;
  }

  get cancelled(): boolean {
    return !isQuiet(this.#seenUncancelled) && this.#isCancelled() === true;
  }

  get abortSignal(): AbortSignal {
    if (!isQuiet(this.#seenRunning)) this.#runs();
    return this.halted.signal;
  }

  get cancelSignal(): AbortSignal {
    this.#notePoll();
    // A signal that is made after the cancellation has no listeners, and so needs no async scope.
    this.#cancelIfDue({ isWatched: true });
    return this.givenUp.signal;
  }

  get interruptedBy(): SignalEvent | undefined {
    this.#notePoll();
    return this.first();
  }

  request(): void {
    native.stopLoop(this.#receiver.id);
    this.advance();
  }

  sleepSync(ms: number): void {
    waitFor(ms, () => (this.run ? undefined : true));
  }

  /** The first signal, if one has come. It waits for the notice, so that comes before later output. */
  first(): SignalEvent | undefined {
    if (this.#first === undefined) {
      this.#first = eventIf(native.firstEvent(this.#receiver.id));
      if (this.#first !== undefined && this.#settings.notice !== undefined) native.flushNotices();
    }
    return this.#first;
  }

  /** The program has read something that tells it of a stop. */
  #notePoll(): void {
    if (!this.#wasPolled && this.#settings.report) native.notePoll(this.#receiver.id);
    this.#wasPolled = true;
  }

  /** Reaches the stages that the core has reached. */
  advance(): void {
    if (!this.halted.reached && this.#stop() >= StopStage.Finishing) this.#halt();
    this.#cancelIfDue();
  }

  /** Halts for good. The step is over, so it is cancelled now or never. */
  close(): void {
    this.#isOpen = false;
    this.#keepAlive(false);
    if (this.#settings.graceMs !== undefined && this.#stop() === StopStage.Cancelled)
      this.#cancel();
    this.#halt();
  }

  #stop(): StopStage {
    return native.stopOf(this.#receiver.id);
  }

  #beforeAsking(): void {
    this.#notePoll();
    // `stopOn` may be another loop's signal, which aborts only when that loop is asked.
    if (this.#settings.stopOn !== undefined) noticeChangedLoops();
  }

  #askIfRunning(now: number): boolean {
    this.#beforeAsking();
    if (!this.halted.reached && this.#stop() < StopStage.Finishing) {
      this.#seenRunning = now;
      return true;
    }
    // A callback that reads `run` should not have the next callback run inside it.
    if (this.#isOpen && !isDispatching()) dispatchSignals();
    this.#halt();
    return false;
  }

  #askIfCancelled(now: number): boolean {
    this.#beforeAsking();
    this.#cancelIfDue();
    if (!this.givenUp.reached) this.#seenUncancelled = now;
    return this.givenUp.reached;
  }

  #cancelIfDue({ isWatched }: { isWatched: boolean } = this.givenUp): void {
    const { graceMs } = this.#settings;
    if (graceMs === undefined || !this.#isOpen || this.givenUp.reached) return;
    const stop = this.#stop();
    const isInGrace =
      graceMs !== Infinity && (stop === StopStage.Alerted || stop === StopStage.Finishing);
    // A step may be waiting for nothing but its cancellation, which is as sure to come as a timer.
    this.#keepAlive(isInGrace && isWatched);
    if (stop === StopStage.Cancelled) this.#cancel();
  }

  #halt(): void {
    if (this.halted.reached) return;
    this.halted.reached = true;
    this.#seenRunning = NEVER_SEEN;
    if (this.#settings.notice !== undefined) this.first();
    this.sleepers.wakeAll();
    this.halted.reach(this.#receiver);
  }

  #cancel(): void {
    this.#seenUncancelled = NEVER_SEEN;
    this.#halt();
    // Cancelling may kill the step's children, so the warden must remember what they have started.
    if (this.#settings.shieldChildren) native.keepDescendants();
    this.givenUp.reach(this.#receiver);
  }

  #keepAlive(keepsAlive: boolean): void {
    if (keepsAlive !== this.#keepsAlive) keepAlive(keepsAlive ? 1 : -1);
    this.#keepsAlive = keepsAlive;
  }
}
