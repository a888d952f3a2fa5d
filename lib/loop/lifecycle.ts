// A loop from its opening to its end: catching its signals, running `onEnd` once, and letting go
// without losing a signal. How far its stop has come is the core's to know: native/loop/loop.h.
import { nextTurn, nowMs } from '../base/clock';
import type { Failure } from '../base/errors';
import { isThenable } from '../base/validate';
import { native, type SignalSet } from '../core/binding';
import {
  endIgnoringClosedPipe,
  guardOutputSoon,
  ignoreClosedPipe,
} from '../core/coexist/broken-pipe';
import {
  isMain,
  noteLoopInWorker,
  repairStandIns,
  updateStandIns,
} from '../core/coexist/listeners';
import { warnIfUnderTsx } from '../core/coexist/tsx';
import { dispatchSignals, loopWatchers } from '../core/dispatch';
import { ReceiverKind, StopStage } from '../core/enums';
import { atExit } from '../core/event-loop';
import { listenersTurn } from '../core/keep-alive';
import { Receiver } from '../core/receiver';
import { aboutToOpen, showLastError } from '../core/sections';
import { bothOrEither, withCleanUp } from './clean-up';
import { exitInPlaceOfSignal, linger, record, watchOverFailure } from './ending/ending';
import { oweOutput } from './ending/output';
import { OnSignal } from './on-signal';
import { openLoop } from './open';
import type { LoopSettings } from './options/options';
import { follow } from './stop-on';
import { StopPolls } from './stop-polls';

/** How far a loop has closed. It only goes down this list, and may skip a line. */
const enum ClosingPhase {
  /** The body runs. */
  Open,
  /** `close()` has begun, or the thread exits. Abort listeners and `onSignal` run. */
  Closing,
  /** `onEnd` has been called. */
  InOnEnd,
  /** `onEnd` has returned a promise, which has not settled. */
  AwaitingOnEnd,
  /** A stack overflow or a vm timeout has cut the opening or the closing, and `repair` is at work. */
  Repairing,
  /** The loop catches no signal. This is set last, since a stack overflow can strike at any call. */
  Closed,
}

/** The `AtomicLoop`. Stopping and closing go through it, since a subclass may have its own methods. */
interface Owner {
  stop(): void;
  close(): Promise<void> | undefined;
}

export class Lifecycle {
  readonly polls: StopPolls;
  readonly #owner: Owner;
  readonly #settings: LoopSettings;
  readonly #receiver: Receiver;
  readonly #onSignal: OnSignal;
  /** The signals that listeners were about to hear when the loop opened. */
  readonly #deferredAgain: SignalSet;
  /** Set only for `MainWait`, since reading the clock would slow down every short loop. */
  readonly #openedAt: number;
  readonly #undo: (() => void)[] = [];
  #phase = ClosingPhase.Open;
  /** The argument of `onEnd`. It is fixed when the core hears that the step is over. */
  #wasInterrupted: boolean | undefined;
  #bodyFailure: Failure | undefined;
  #asyncClosing: Promise<void> | undefined;

  constructor(owner: Owner, settings: LoopSettings) {
    aboutToOpen();
    this.#owner = owner;
    this.#settings = settings;
    this.#openedAt = settings.usesMainWait ? nowMs() : 0;
    this.#deferredAgain = isMain ? native.listenersDue() & settings.signals : 0n;
    this.#receiver = new Receiver(ReceiverKind.Queue, {
      onEvent: (event) => {
        this.#onSignal.receive(event, this.#advance); // an abort listener may close the loop
        if (this.#hasEnded()) this.#finishLate();
        return settings.onSignal !== undefined;
      },
    });
    this.#onSignal = new OnSignal(settings.onSignal, this.#receiver, () => this.#hasEnded());
    this.polls = new StopPolls(this.#receiver, settings, this);
  }

  /** The core's name for the loop. */
  get id(): number {
    return this.#receiver.id;
  }

  get isOpen(): boolean {
    return this.#phase === ClosingPhase.Open;
  }

  /** Whether the loop has closed, or will when `onEnd` settles. */
  get needsNoRepair(): boolean {
    return this.#phase === ClosingPhase.AwaitingOnEnd || this.#phase === ClosingPhase.Closed;
  }

  open(): void {
    const { id } = this.#receiver;
    const { signals, stopOn } = this.#settings;
    try {
      openLoop(id, this.#settings, this.#undo);
      updateStandIns();
    } catch (error) {
      this.repair(false);
      throw error;
    }
    if (!isMain) while (native.awaitExit());
    loopWatchers.set(id, this.#advance);
    noteLoopInWorker(id, signals, true);
    guardOutputSoon();
    warnIfUnderTsx();
    atExit.add(this.#atExit);
    if (stopOn === undefined) return;
    this.#undo.push(follow(stopOn, this.#owner.stop.bind(this.#owner)));
    if (stopOn.aborted) this.#owner.stop();
  }

  stop(): void {
    if (!this.isOpen) return;
    if (!this.#undo.includes(endIgnoringClosedPipe)) {
      ignoreClosedPipe();
      this.#undo.push(endIgnoringClosedPipe);
    }
    native.stopLoop(this.#receiver.id);
    this.polls.advance();
  }

  /** Under `report`, records an error that `each` cannot throw yet. */
  withhold(error: unknown): (() => void) | undefined {
    return this.#settings.report ? record.withhold(error) : undefined;
  }

  /** Runs `onEnd`, and then stops catching. Returns a promise if `onEnd` does. */
  close(): Promise<void> | undefined {
    if (!this.isOpen) return this.#asyncClosing;
    this.#phase = ClosingPhase.Closing;
    this.polls.close();
    this.#endStep();
    const ending = withCleanUp(() => {
      this.#onSignal.drain();
      return this.#callOnEnd();
    }, this.#stopCatching);
    if (!isThenable(ending)) return undefined;
    if (!this.#hasEnded()) this.#phase = ClosingPhase.AwaitingOnEnd;
    return (this.#asyncClosing = Promise.resolve(ending).then(() => undefined));
  }

  /** Closes the loop after its body, which may have failed. */
  readonly closeAfterBody = (failure?: Failure): Promise<void> | undefined => {
    this.#bodyFailure = failure;
    if (!this.#hasEnded()) this.#noteFailure(failure);
    return this.#owner.close();
  };

  /** The same for async code, which can wait for `onSignal`'s rejection, and for listeners. */
  readonly closeAfterAsyncBody = async (failure?: Failure): Promise<void> => {
    try {
      if (this.#phase < ClosingPhase.InOnEnd) {
        this.#onSignal.drain();
        if (this.#onSignal.isAsync) await nextTurn();
      }
      await this.closeAfterBody(failure);
    } finally {
      // Loops that follow each other with no turn of the event loop would defer a signal for ever.
      const again = this.#deferredAgain;
      if (again !== 0n && (native.listenersDue() & again) !== 0n) await listenersTurn();
    }
  };

  /** Finishes an `open` or a `close` that a stack overflow or a vm timeout has cut at any point. */
  repair(bodyRan: boolean): void {
    try {
      if (bodyRan) void this.#owner.close();
    } finally {
      if (this.#phase !== ClosingPhase.AwaitingOnEnd) this.#closeWhatIsLeft(bodyRan);
    }
  }

  readonly #advance = (): void => {
    this.polls.advance();
  };

  #hasEnded(): boolean {
    return this.#phase >= ClosingPhase.Repairing;
  }

  /** Tells the core that the step is over, and returns the argument of `onEnd`. */
  #endStep(): boolean {
    loopWatchers.delete(this.#receiver.id);
    this.#wasInterrupted ??= native.beginClosing(this.#receiver.id) >= StopStage.Finishing;
    return this.#wasInterrupted;
  }

  /** Calls `onEnd` unless it has been called. */
  #callOnEnd(phase = ClosingPhase.InOnEnd): unknown {
    if (this.#phase >= ClosingPhase.InOnEnd) return undefined;
    const wasInterrupted = this.#endStep();
    this.#phase = phase;
    const { onEnd, report } = this.#settings;
    if (onEnd === undefined || !report) return onEnd?.(wasInterrupted);
    return record.callOnEnd(this, () => onEnd(wasInterrupted));
  }

  /** The thread is exiting, in any phase. Nothing can be awaited any more. */
  readonly #atExit = () => {
    record.duringExit(() =>
      this.#receiver.inContext(() => (this.isOpen ? this.#owner.close() : this.#callOnEnd())),
    );
    this.#bodyFailure = undefined;
    if (this.#wasInterrupted) this.#receiver.inContext(this.#stopCatching);
  };

  readonly #stopCatching = (onEndFailure?: Failure) => {
    if (this.#hasEnded()) return;
    const { id } = this.#receiver;
    atExit.delete(this.#atExit);
    this.#onSignal.drain();
    this.#letGo();
    if (!isMain && this.#wasInterrupted) oweOutput();
    const thrown = bothOrEither(this.#bodyFailure, onEndFailure);
    if (thrown !== undefined && native.endingLoopKills(id)) {
      if (this.#noteFailure(thrown)) exitInPlaceOfSignal();
      else showLastError(thrown);
    }
    native.endLoop(id);
    updateStandIns();
    const wasSignalled = this.polls.first() !== undefined;
    this.#onSignal.drain(); // what slipped in before the line that unsubscribes
    // Only after a signal may the package end the process before the error has reached the top.
    const anyFailure = bothOrEither(thrown, this.#onSignal.failure);
    const isKept =
      anyFailure !== undefined &&
      (wasSignalled || this.#areListenersDue()) &&
      this.#noteFailure(anyFailure);
    if (this.#settings.report) record.close(this, isKept);
    if (isKept) watchOverFailure(this.#settings);
    if (wasSignalled) linger(id, this.#settings, this.#openedAt);
    this.#closeReceiver();
    this.#phase = ClosingPhase.Closed;
    if (!this.#wasInterrupted) dispatchSignals(); // for what arrived during `onEnd`
    const { failure } = this.#onSignal;
    if (failure !== undefined) throw failure.error;
  };

  /** As for a signal that has come during `onEnd(false)`. */
  #areListenersDue(): boolean {
    return isMain && (native.listenersDue() & this.#settings.signals) !== 0n;
  }

  /** Under `report`, records the error, unless it is this loop's own abort. True if it does. */
  #noteFailure(failure: Failure | undefined): boolean {
    if (failure === undefined || !this.#settings.report) return false;
    if (failure === this.#bodyFailure && this.polls.caused(failure.error)) return false;
    record.noteFailure(this, failure);
    return true;
  }

  #closeWhatIsLeft(callsOnEnd: boolean): void {
    try {
      if (callsOnEnd) this.#callOnEnd(ClosingPhase.Repairing);
    } finally {
      this.#phase = ClosingPhase.Repairing;
      atExit.delete(this.#atExit);
      loopWatchers.delete(this.#receiver.id);
      this.#letGo();
      record.close(this);
      this.polls.first(); // so that `interruptedBy` outlasts the receiver
      this.#receiver.close();
      repairStandIns(this.#settings.signals);
      this.#phase = ClosingPhase.Closed;
    }
  }

  #letGo(): void {
    noteLoopInWorker(this.#receiver.id, this.#settings.signals, false);
    for (let undo; (undo = this.#undo.pop());) undo();
  }

  /**
   * Closes the receiver, unless it still has work: a deadline or `forceOnRepeat` that lasts until the
   * process ends, or an event that sections keep from `onSignal`.
   */
  #closeReceiver(): void {
    const { lingerMs, deadlineMs, usesMainWait } = this.#settings;
    const lingers = usesMainWait === true || (lingerMs !== undefined && deadlineMs !== undefined);
    if (lingers && this.polls.first() !== undefined) return;
    if (!this.#onSignal.mustWait()) this.#receiver.close();
  }

  #finishLate(): void {
    this.#onSignal.drain();
    this.#closeReceiver();
  }
}
