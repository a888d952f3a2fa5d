// Catches a loop's signals, gives them to `onSignal`, and lets go of them without losing one. How far
// the loop's stop has come is the core's to know: native/loop/loop.h.
import { nextTurn } from '../base/clock';
import type { Failure } from '../base/errors';
import { process } from '../base/runtime';
import { native, type SignalSet } from '../core/binding';
import {
  isMain,
  noteLoopInWorker,
  repairStandIns,
  updateStandIns,
} from '../core/coexist/listeners';
import { warnIfUnderTsx } from '../core/coexist/tsx';
import { dispatchSignals, loopWatchers } from '../core/dispatch';
import { ReceiverKind, StopStage } from '../core/enums';
import { listenersTurn } from '../core/keep-alive';
import { Receiver } from '../core/receiver';
import { aboutToOpen, showLastError } from '../core/sections';
import { linger } from './ending/linger';
import { oweOutput } from './ending/output';
import type { Catcher } from './host-types';
import { OnSignal } from './on-signal';
import { openLoop } from './open';
import type { LoopSettings } from './options/options';
import { StopPolls } from './stop-polls';

export class SignalCatcher implements Catcher {
  readonly stop: StopPolls;
  readonly #settings: LoopSettings;
  readonly #receiver: Receiver;
  readonly #onSignal: OnSignal;
  /** The signals that listeners were about to hear when the loop opened. */
  readonly #deferredAgain: SignalSet;
  readonly #undo: (() => void)[] = [];
  #wasInterrupted: boolean | undefined;
  #isClosed = false;

  constructor(settings: LoopSettings) {
    aboutToOpen();
    this.#settings = settings;
    this.#deferredAgain = isMain ? native.listenersDue() & settings.signals : 0n;
    this.#receiver = new Receiver(ReceiverKind.Queue, {
      onEvent: (event) => {
        this.#onSignal.receive(event, this.#advance); // an abort listener may close the loop
        if (this.#isClosed) this.#closeReceiver();
        return settings.onSignal !== undefined;
      },
    });
    this.#onSignal = new OnSignal(settings.onSignal, this.#receiver, () => this.#isClosed);
    this.stop = new StopPolls(this.#receiver, settings);
  }

  get id(): number {
    return this.#receiver.id;
  }

  get isSignalled(): boolean {
    return this.stop.first() !== undefined || native.isAlerted(this.id);
  }

  get failure(): Failure | undefined {
    return this.#onSignal.failure;
  }

  open(): void {
    openLoop(this.id, this.#settings, this.#undo);
    updateStandIns();
    if (!isMain) while (native.awaitExit());
    loopWatchers.set(this.id, this.#advance);
    noteLoopInWorker(this.id, this.#settings.signals, true);
    warnIfUnderTsx();
  }

  inContext<T>(callback: () => T): T {
    return this.#receiver.inContext(callback);
  }

  noteExit(): void {
    native.noteExit(this.id);
  }

  beforeClosing(): Promise<void> | undefined {
    this.#onSignal.drain();
    return this.#onSignal.isAsync ? nextTurn() : undefined;
  }

  endStep(): boolean {
    this.stop.close();
    loopWatchers.delete(this.id);
    this.#wasInterrupted ??= native.beginClosing(this.id) >= StopStage.Finishing;
    this.#onSignal.drain();
    return this.#wasInterrupted;
  }

  // The process ends as abruptly as by the signal, since a program that catches the error would go on.
  exitIfClosingKills(errors: unknown[]): void {
    if (!native.endingLoopKills(this.id)) return;
    for (const error of errors) showLastError({ error });
    this.#letGo();
    native.exitNow(Number(process.exitCode));
  }

  close(): void {
    this.#onSignal.drain();
    this.#letGo();
    if (!isMain && this.#wasInterrupted) oweOutput();
    native.endLoop(this.id);
    updateStandIns();
    if (this.stop.first() !== undefined) linger(this.id, this.#settings);
    this.#closeReceiver();
    this.#isClosed = true;
    if (!this.#wasInterrupted) dispatchSignals(); // for what arrived during `onEnd`
  }

  // Loops that follow each other with no turn of the event loop would defer a signal for ever.
  afterClosing(): Promise<void> | undefined {
    const again = this.#deferredAgain;
    return again !== 0n && (native.listenersDue() & again) !== 0n ? listenersTurn() : undefined;
  }

  repair(): void {
    this.#isClosed = true;
    loopWatchers.delete(this.id);
    this.#letGo();
    this.stop.first(); // so that `interruptedBy` outlasts the receiver
    this.#receiver.close();
    repairStandIns(this.#settings.signals);
  }

  readonly #advance = (): void => {
    this.stop.advance();
  };

  #letGo(): void {
    noteLoopInWorker(this.id, this.#settings.signals, false);
    for (let undo; (undo = this.#undo.pop());) undo();
  }

  /**
   * Closes the receiver, unless it still has work: a deadline or `forceOnRepeat` that lasts until the
   * process ends, or an event that sections keep from `onSignal`.
   */
  #closeReceiver(): void {
    this.#onSignal.drain(); // what slipped in before the loop unsubscribed
    const { lingerMs, deadlineMs, forceOnRepeat } = this.#settings;
    const kills = lingerMs !== undefined && (deadlineMs !== undefined || forceOnRepeat !== false);
    if (kills && this.stop.first() !== undefined) return;
    if (!this.#onSignal.mustWait()) this.#receiver.close();
  }
}
