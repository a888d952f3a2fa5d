// The part of an AtomicLoop that deals with the core: catching its signals, and ending without
// losing one.
import { native, ReceiverKind } from '../core/binding';
import { hold, release } from '../core/blocks';
import { guardOutputSoon } from '../core/coexist/broken-pipe';
import { underTsxCommand, warnIfUnderTsx } from '../core/coexist/tsx';
import { throwIfFailed } from '../core/errors';
import { eventIf, type SignalEvent } from '../core/events';
import { Receiver } from '../core/receiver';
import { isThenable } from '../core/validate';
import { withCleanUp } from './clean-up';
import type { LoopSettings } from './options';

export class Protection {
  readonly #settings: LoopSettings;
  readonly #receiver: Receiver;
  #first: SignalEvent | undefined;
  #failure: { error: unknown } | undefined;
  #ended = false;

  /** `onInterrupt` is called at each dispatch of an event, before the user's `onSignal`. */
  constructor(settings: LoopSettings, onInterrupt: () => void) {
    this.#settings = settings;
    this.#receiver = new Receiver(ReceiverKind.Loop, {
      onEvent: (event) => {
        onInterrupt();
        return this.#callOnSignal(event);
      },
    });
    this.#receiver.open(settings.signals, () => {
      this.#configure();
    });
    guardOutputSoon();
    warnIfUnderTsx();
  }

  /** The first signal, if one has come. */
  first(): SignalEvent | undefined {
    if (this.#first === undefined) {
      this.#first = eventIf(native.firstEvent(this.#receiver.id));
      if (this.#first !== undefined && this.#settings.notice !== undefined) native.flushNotices();
    }
    return this.#first;
  }

  /** Runs `onEnd`, and then stops catching. Returns a promise if `onEnd` does. */
  end(stopped: boolean): Promise<void> | undefined {
    const { signals, onEnd } = this.#settings;
    // With the signals held, the answer cannot change behind our back. If it is "no", they stay
    // held: the loop is over, so they are for whatever comes after it.
    hold(signals);
    const interrupted = this.first() !== undefined || stopped;
    if (interrupted) release(signals);

    const ending = withCleanUp(
      () => {
        this.#drain();
        return onEnd?.(interrupted);
      },
      () => {
        this.#stopCatching();
        if (!interrupted) release(signals);
        if (this.#failure !== undefined) throw this.#failure.error;
      },
    );
    return isThenable(ending) ? Promise.resolve(ending).then(() => undefined) : undefined;
  }

  #configure(): void {
    const {
      listeners,
      forceOnRepeat,
      exitBySignal,
      deadlineMs = Infinity,
      notice,
    } = this.#settings;
    const errno = native.configureLoop(
      this.#receiver.id,
      listeners === 'after' && !underTsxCommand,
      forceOnRepeat,
      exitBySignal,
      deadlineMs === Infinity ? -1 : deadlineMs,
      notice === undefined || notice.endsWith('\n') ? (notice ?? '') : `${notice}\n`,
    );
    throwIfFailed(errno, 'pthread_create');
  }

  #stopCatching(): void {
    this.#drain();
    this.#receiver.subscribe(0n);
    this.first();
    this.#drain(); // what slipped in between the two lines above
    this.#receiver.close();
    this.#ended = true;
  }

  #drain(): void {
    for (const event of this.#receiver.takeAll()) this.#callOnSignal(event);
  }

  #callOnSignal(event: SignalEvent): boolean {
    const { onSignal } = this.#settings;
    try {
      onSignal?.(event.signal, event);
    } catch (error) {
      if (this.#ended) throw error; // it closed the loop itself, so no `close()` is left to throw
      this.#failure ??= { error };
    }
    return onSignal !== undefined;
  }
}
