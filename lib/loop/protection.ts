// The part of an AtomicLoop that deals with the core: catching its signals, and ending without
// losing one.
import { native, type SignalSet } from '../core/binding';
import { nowMs } from '../core/clock';
import { guardOutputSoon, noteLoopStopped } from '../core/coexist/broken-pipe';
import {
  isMain,
  noteLoopInWorker,
  repairStandIns,
  updateStandIns,
} from '../core/coexist/listeners';
import { warnIfUnderTsx } from '../core/coexist/tsx';
import { dispatchSignals, loopWatchers } from '../core/dispatch';
import { Grace, ReceiverKind } from '../core/enums';
import type { Failure } from '../core/errors';
import { atExit } from '../core/event-loop';
import { eventIf, type SignalEvent } from '../core/events';
import { listenersTurn } from '../core/keep-alive';
import { Receiver } from '../core/receiver';
import { aboutToOpen, showLastError } from '../core/sections';
import { isThenable } from '../core/validate';
import { bothOrEither, withCleanUp } from './clean-up';
import { linger } from './ending/ending';
import { OnSignal } from './on-signal';
import { openLoop } from './open';
import type { LoopSettings } from './options';
import { oweOutput } from './ending/output';

export class Protection {
  readonly #settings: LoopSettings;
  readonly #receiver: Receiver;
  readonly #onSignal: OnSignal;
  readonly #onStage: () => void;
  /** The signals that listeners were about to hear when the loop opened. */
  readonly #deferredAgain: SignalSet;
  /** Set only for `main`'s patient exit, since reading the clock would slow down every short loop. */
  readonly #openedAt: number;
  #first: SignalEvent | undefined;
  #bodyFailure: Failure | undefined;
  readonly #undo: (() => void)[] = [];
  #wasLookedAt = false;
  #interrupted = false;
  #onEndCalled = false;
  #awaitsOnEnd = false;
  #ended = false;
  /** Everything is closed. It is set last, since a stack overflow can strike at any call. */
  #allClosed = false;

  /** `onStage` is called at a dispatch when the stop may have moved on, and before `onSignal`. */
  constructor(settings: LoopSettings, onStage: () => void) {
    aboutToOpen();
    this.#settings = settings;
    this.#onStage = onStage;
    this.#openedAt = settings.isPatient ? nowMs() : 0;
    this.#deferredAgain = isMain ? native.listenersDue() & settings.signals : 0n;
    this.#receiver = new Receiver(ReceiverKind.Queue, {
      onEvent: (event) => {
        this.#onSignal.receive(event, onStage); // an abort listener may close the loop
        if (this.#ended) this.#finishLate();
        return settings.onSignal !== undefined;
      },
    });
    this.#onSignal = new OnSignal(settings.onSignal, this.#receiver, () => this.#ended);
  }

  open(): void {
    const { id } = this.#receiver;
    const { signals } = this.#settings;
    try {
      openLoop(id, this.#settings, this.#undo);
      updateStandIns();
    } catch (error) {
      this.abandon(false);
      throw error;
    }
    if (!isMain) while (native.awaitExit());
    loopWatchers.set(id, this.#onStage);
    noteLoopInWorker(id, signals, true);
    guardOutputSoon();
    warnIfUnderTsx();
  }

  /** Calls `callback` in the context in which the loop was opened. */
  inContext<T>(callback: () => T): T {
    return this.#receiver.inContext(callback);
  }

  /** Whether the loop has ended, or will when `onEnd` settles. */
  get isWoundUp(): boolean {
    return this.#awaitsOnEnd || this.#allClosed;
  }

  /** The first signal, if one has come. */
  first(): SignalEvent | undefined {
    if (this.#first === undefined) {
      this.#first = eventIf(native.firstEvent(this.#receiver.id));
      if (this.#first !== undefined && this.#settings.notice !== undefined) native.flushNotices();
    }
    return this.#first;
  }

  /** The core's name for the loop. */
  get id(): number {
    return this.#receiver.id;
  }

  /** The program has read something that tells it of a stop. */
  noteLook(): void {
    if (!this.#wasLookedAt && this.#settings.report) native.noteLook(this.#receiver.id);
    this.#wasLookedAt = true;
  }

  noteBodyFailure(failure: Failure | undefined): void {
    this.#bodyFailure = failure;
  }

  /** Waits for the notice, so that it comes before what the program prints next. */
  flushNotice(): void {
    if (this.#settings.notice !== undefined) this.first();
  }

  grace(): Grace {
    return this.#settings.graceMs === undefined ? Grace.None : native.graceOf(this.#receiver.id);
  }

  /** The step is about to be cancelled, so the warden must remember what its children have started. */
  noteCancel(): void {
    if (this.#settings.shieldChildren) native.keepDescendants();
  }

  /** `stop()` was called, which starts the grace period and excuses a closed pipe. */
  noteStop(): void {
    this.#undo.push(noteLoopStopped());
    if (this.#settings.graceMs !== undefined) native.stopLoop(this.#receiver.id);
  }

  /** Runs `onEnd`, and then stops catching. Returns a promise if `onEnd` does. */
  end(stopped: boolean): Promise<void> | undefined {
    native.beginClosing(this.#receiver.id, stopped);
    loopWatchers.delete(this.#receiver.id);
    this.#interrupted = this.first() !== undefined || stopped;

    atExit.add(this.#endNow);
    const ending = withCleanUp(() => {
      this.#onSignal.drain();
      return this.#callOnEnd();
    }, this.#stopCatching);
    this.#awaitsOnEnd = isThenable(ending);
    if (!this.#awaitsOnEnd) return undefined;
    return Promise.resolve(ending).then(() => undefined);
  }

  /** Finishes an `open` or an `end` that a stack overflow or a vm timeout has cut at any point. */
  abandon(bodyRan: boolean): void {
    if (this.#awaitsOnEnd) return;
    this.#ended = true;
    try {
      if (bodyRan) this.#callOnEnd();
    } finally {
      atExit.delete(this.#endNow);
      loopWatchers.delete(this.#receiver.id);
      this.#letGo();
      this.#receiver.close();
      repairStandIns(this.#settings.signals);
      this.#allClosed = true;
    }
  }

  #letGo(): void {
    noteLoopInWorker(this.#receiver.id, this.#settings.signals, false);
    for (let undo; (undo = this.#undo.pop());) undo();
  }

  /**
   * Gives `onSignal` what waits. True if it has returned a promise, whose rejection cannot be
   * known in synchronous code.
   */
  flushOnSignal(): boolean {
    if (this.#onEndCalled) return false;
    this.#onSignal.drain();
    return this.#onSignal.isAsync;
  }

  /**
   * After `end`, waits for the listeners of a signal that an earlier loop had deferred already. Loops
   * that follow each other with no turn of the event loop would defer it for ever.
   */
  yieldToListeners(): Promise<void> | undefined {
    const due = this.#deferredAgain !== 0n && (native.listenersDue() & this.#deferredAgain) !== 0n;
    return due ? listenersTurn() : undefined;
  }

  // The thread is exiting from inside `end`, or will not wait for an async `onEnd`.
  readonly #endNow = () => {
    this.#callOnEnd();
    if (this.#interrupted) this.#stopCatching();
  };

  #callOnEnd(): unknown {
    if (this.#onEndCalled) return undefined;
    this.#onEndCalled = true;
    const { onEnd } = this.#settings;
    return onEnd?.(this.#interrupted);
  }

  readonly #stopCatching = (onEndFailure?: Failure) => {
    if (this.#ended) return;
    atExit.delete(this.#endNow);
    this.#onSignal.drain();
    this.#letGo();
    if (!isMain && this.#interrupted) oweOutput();
    const thrown = bothOrEither(this.#bodyFailure, onEndFailure);
    if (thrown !== undefined && native.endingLoopKills(this.#receiver.id)) showLastError(thrown);
    native.endLoop(this.#receiver.id);
    updateStandIns();
    this.first();
    this.#onSignal.drain(); // what slipped in before the line that unsubscribes
    if (this.#first !== undefined) linger(this.#settings, this.#openedAt);
    this.#closeReceiver();
    this.#ended = true;
    this.#allClosed = true;
    if (!this.#interrupted) dispatchSignals(); // for what arrived during `onEnd`
    const { failure } = this.#onSignal;
    if (failure !== undefined) throw failure.error;
  };

  /**
   * Closes the receiver, unless it still has work: a deadline or `forceOnRepeat` that lasts until the
   * process ends, or an event that sections keep from `onSignal`.
   */
  #closeReceiver(): void {
    const { lingerMs, deadlineMs, isPatient } = this.#settings;
    const lingers = isPatient === true || (lingerMs !== undefined && deadlineMs !== undefined);
    if (this.#first !== undefined && lingers) return;
    if (!this.#onSignal.mustWait()) this.#receiver.close();
  }

  #finishLate(): void {
    this.#onSignal.drain();
    this.#closeReceiver();
  }
}
