// A native receiver: the one thing that loops, handlers, streams and sources are views on.
import { nowMs, startTimer } from '../base/clock';
import { throwIfFailed } from '../base/errors';
import { Context } from '../base/runtime';
import { native, type SignalSet } from './binding';
import { updateStandIns } from './coexist/listeners';
import { postponed, receivers, type Dispatchable } from './dispatch';
import { ReceiverKind } from './enums';
import { eventIf, type SignalEvent } from './events';
import './event-loop'; // which dispatches

export interface Consumer {
  /**
   * Called at each dispatch of an event. It calls a user's callback through `inContext`, and returns
   * whether one ran.
   */
  onEvent(event: SignalEvent): boolean;
  /** How many milliseconds the next event must still wait. */
  delay?(): number;
}

export class Receiver implements Dispatchable {
  readonly id: number;
  readonly #context = new Context();
  readonly #kind: ReceiverKind;
  readonly #consumer: Consumer | undefined;
  #subscribed = false;
  #paused = false;
  #busy = false;
  #priority = 0;
  #cancelDelay: (() => void) | undefined;

  constructor(kind: ReceiverKind, consumer?: Consumer) {
    this.id = native.openReceiver(kind);
    this.#kind = kind;
    this.#consumer = consumer;
    receivers.set(this.id, this);
  }

  /** The first `subscribe`. If it fails, the receiver is closed. */
  open(signals: SignalSet): this {
    try {
      this.subscribe(signals);
    } catch (error) {
      this.close();
      throw error;
    }
    return this;
  }

  subscribe(signals: SignalSet): void {
    throwIfFailed(native.subscribe(this.id, signals), 'sigaction');
    this.#subscribed = signals !== 0n;
    updateStandIns();
  }

  /** The events of a paused receiver wait, and only `take` gets them. */
  setPaused(paused: boolean): void {
    this.#paused = paused;
    if (paused) this.#cancelDelay?.();
    this.#schedule();
  }

  setPriority(priority: number): void {
    this.#priority = priority;
    this.#schedule();
  }

  setBusy(busy: boolean): void {
    // Whether an action is re-entered is up to its mask.
    if (this.#kind === ReceiverKind.Action) return;
    this.#busy = busy;
    this.#schedule();
  }

  /** Takes the oldest event, if that is no later than `horizon`. */
  take(horizon = Infinity): SignalEvent | undefined {
    return eventIf(native.takeEvent(this.id, true, horizon));
  }

  /** Takes the events that have arrived by now. */
  takeAll(): SignalEvent[] {
    const horizon = native.latestSequence();
    const events = [];
    for (let event; (event = this.take(horizon));) events.push(event);
    return events;
  }

  dispatchOne(horizon: number): boolean {
    const delay = this.#consumer?.delay?.() ?? 0;
    if (delay > 0) {
      this.#postpone(delay);
      return false;
    }
    const event = eventIf(native.takeEvent(this.id, false, horizon));
    if (event === undefined) return false;
    return this.#consumer?.onEvent(event) === true;
  }

  /**
   * Calls `callback` in the async context of the code that opened the receiver. Use it only around
   * a user's code, because Node ends the process if a vm timeout strikes inside.
   */
  inContext<T>(callback: () => T): T {
    return this.#context.runInAsyncScope(callback);
  }

  /** Closes the receiver and drops its events. False for an action's receiver that is still in use. */
  close(): boolean {
    if (!native.closeReceiver(this.id)) return false;
    this.#cancelDelay?.();
    receivers.delete(this.id);
    if (this.#subscribed || this.#kind === ReceiverKind.Action) updateStandIns();
    return true;
  }

  #schedule(): void {
    const paused = this.#paused || this.#busy || this.#cancelDelay !== undefined;
    native.schedule(this.id, paused, this.#priority);
  }

  // The timer keeps the thread alive, since an event is waiting. A busy thread gets no timers, so
  // dispatch points look at the clock too.
  #postpone(ms: number): void {
    const dueAt = nowMs() + ms;
    const resume = () => {
      endTimer();
      postponed.delete(resumeIfDue);
      this.#cancelDelay = undefined;
      this.#schedule();
    };
    const resumeIfDue = () => {
      if (nowMs() >= dueAt) resume();
    };
    const endTimer = startTimer(ms, resume);
    postponed.add(resumeIfDue);
    this.#cancelDelay = resume;
    this.#schedule();
  }
}
