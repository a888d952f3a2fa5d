import { ENDS_AT_ONCE } from '../base/ends-at-once';
import { wrongState } from '../base/errors';
import { checkTimeout } from '../base/validate';
import type { SignalSet } from '../core/binding';
import { ReceiverKind } from '../core/enums';
import type { SignalEvent } from '../core/events';
import { keepAlive } from '../core/keep-alive';
import type { Signals } from '../core/names';
import { waitFor } from '../core/poll';
import { Receiver } from '../core/receiver';
import { toCatchable, toSet } from '../core/signal-set';

type Reader = (event: SignalEvent | undefined) => void;

/** Signals as events that you pull: without blocking, blocking, or with `for await`. */
export class SignalStream implements Disposable, AsyncIterable<SignalEvent> {
  readonly #receiver: Receiver;
  readonly #readers: Reader[] = [];
  #signals: SignalSet;
  /** Once it is closed: what had not been read. */
  #rest: SignalEvent[] | undefined;

  constructor(signals: Signals) {
    this.#signals = toCatchable(signals);
    this.#receiver = new Receiver(ReceiverKind.Queue, {
      onEvent: (event) => {
        this.#answer(this.#readers[0], event);
        return false;
      },
    });
    this.#receiver.setPaused(true); // dispatch serves it only while a reader waits
    this.#receiver.open(this.#signals);
  }

  get closed(): boolean {
    return this.#rest !== undefined;
  }

  /** Takes what has arrived, in order. It never blocks. */
  pending(): SignalEvent[] {
    return this.#rest?.splice(0) ?? this.#receiver.takeAll();
  }

  /** Blocks this thread until something has arrived. Empty after `timeoutMs`, or once closed. */
  wait(timeoutMs?: number): SignalEvent[] {
    const first = this.#waitForOne(checkTimeout(timeoutMs));
    return first === undefined ? [] : [first, ...this.pending()];
  }

  /** Iterates over events as they arrive, blocking this thread in between, until it is closed. */
  *forever(): Generator<SignalEvent, void, undefined> {
    for (let event; (event = this.#waitForOne(Infinity));) yield event;
  }

  /** Keeps the process alive while it waits. Several readers share the events. */
  [Symbol.asyncIterator](): AsyncGenerator<SignalEvent, void, undefined> {
    let [reader, ended] = [undefined as Reader | undefined, false];
    const read = () =>
      new Promise<SignalEvent | undefined>((resolve) => {
        if (ended) resolve(undefined);
        else this.#addReader((reader = resolve));
      });
    const iterator = (async function* () {
      for (let event; (event = await read());) yield event;
    })();
    // A generator would queue these two behind a `next` that may never be answered.
    const ending =
      <A, R>(method: (argument: A) => R) =>
      (argument: A) => {
        ended = true;
        if (reader !== undefined) this.#answer(reader, undefined);
        return method(argument);
      };
    return Object.assign(iterator, {
      return: ending(iterator.return.bind(iterator)),
      throw: ending(iterator.throw.bind(iterator)),
      [ENDS_AT_ONCE]: true,
    });
  }

  /** Also catches these signals. */
  add(signals: Signals): void {
    const added = toCatchable(signals);
    if (this.closed) throw wrongState('Cannot add signals to a SignalStream that is closed');
    this.#subscribe(this.#signals | added);
  }

  /** Stops catching these signals. Those that have arrived can still be read. */
  remove(signals: Signals): void {
    const removed = toSet(signals);
    if (!this.closed) this.#subscribe(this.#signals & ~removed);
  }

  /** Stops catching. Readers get what had arrived, and then end. */
  close(): void {
    if (this.closed) return;
    this.#subscribe(0n);
    this.#rest = this.#receiver.takeAll();
    this.#receiver.close();
    while (this.#readers.length > 0) this.#answer(this.#readers[0], this.#take());
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #subscribe(signals: SignalSet): void {
    this.#receiver.subscribe(signals);
    this.#signals = signals;
  }

  #take(): SignalEvent | undefined {
    return this.#rest === undefined ? this.#receiver.take() : this.#rest.shift();
  }

  #waitForOne(timeoutMs: number): SignalEvent | undefined {
    return waitFor(this.closed ? 0 : timeoutMs, () => this.#take());
  }

  // A dispatch answers each reader, so that a flood cannot starve the event loop with ready promises.
  #addReader(reader: Reader): void {
    if (this.closed) {
      reader(this.#take());
      return;
    }
    this.#readers.push(reader);
    keepAlive(1);
    this.#receiver.setPaused(false);
  }

  /** Does nothing for a reader that has had its answer. */
  #answer(reader: Reader | undefined, event: SignalEvent | undefined): void {
    const index = this.#readers.indexOf(reader as Reader);
    if (index < 0) return;
    this.#readers.splice(index, 1);
    reader?.(event);
    keepAlive(-1);
    if (this.#readers.length === 0) this.#receiver.setPaused(true);
  }
}
