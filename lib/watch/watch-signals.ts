import type { InspectOptionsStylized } from 'node:util';

import { usersProcess } from '../base/runtime';
import {
  checkChoice,
  checkFunction,
  checkInteger,
  checkNumber,
  checkObject,
  checkString,
  isThenable,
  optional,
} from '../base/validate';
import { native, type SignalSet } from '../core/binding';
import { ReceiverKind } from '../core/enums';
import type { Handler, SignalEvent } from '../core/events';
import { keepAlive } from '../core/keep-alive';
import type { SignalName, Signals } from '../core/names';
import { Receiver } from '../core/receiver';
import { namesOf, toCatchable } from '../core/signal-set';
import { RateLimiter, type RateLimit } from './rate-limit';

const MODES = ['on', 'off', 'oneshot'] as const;
type Mode = 'on' | 'off' | 'oneshot';

export interface WatchOptions {
  /** While `'off'` its signals wait. `'oneshot'` turns `'off'` before the call. Default `'on'`. */
  enabled?: Mode | undefined;
  /** Among events that wait together, lower runs first. Default 0, as for actions and loops. */
  priority?: number | undefined;
  /** Delays calls beyond the limit; it never drops one. */
  rateLimit?: RateLimit | undefined;
  /** With no handler, a signal exits with this status. Default 0. */
  exitCode?: number | undefined;
  /** A throw or rejection turns the source `'off'` and comes here, or is an `uncaughtException`. */
  onError?: ((error: unknown) => void) | undefined;
  /** Shown by `util.inspect`. */
  description?: string | undefined;
}

/** What `watchSignals` returns. */
export interface SignalSource extends Disposable {
  readonly signals: Set<SignalName>;
  /** A closed source is `'off'` for good. */
  enabled: Mode;
  priority: number;
  /** Keeps the process alive until it is closed. */
  ref(): this;
  /** Lets the process exit, as it does at first. */
  unref(): this;
  /** Stops catching, and drops what was waiting. */
  close(): void;
}

const OPTIONS = ['enabled', 'priority', 'rateLimit', 'exitCode', 'onError', 'description'] as const;

function checkPriority(value: unknown): number {
  return checkNumber('priority', value, Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER);
}

class Source implements SignalSource {
  readonly #signals: SignalSet;
  readonly #handler: (signal: SignalName, event: SignalEvent) => unknown;
  readonly #onError: WatchOptions['onError'];
  readonly #limiter: RateLimiter | undefined;
  readonly #description: string | undefined;
  readonly #receiver: Receiver;
  #enabled: Mode;
  #priority: number;
  #keepsAlive = false;
  #closed = false;

  constructor(signals: Signals, handler: Handler | undefined, options: WatchOptions) {
    this.#signals = toCatchable(signals);
    const given = checkObject('options', options, OPTIONS);
    const { enabled = 'on', priority = 0, exitCode = 0, rateLimit } = given;
    checkInteger('exitCode', exitCode, 0, 255);
    this.#handler =
      optional('handler', handler, checkFunction) ?? (() => usersProcess.exit(exitCode));
    this.#enabled = checkChoice('enabled', enabled, MODES);
    this.#priority = checkPriority(priority);
    this.#limiter = rateLimit === undefined ? undefined : new RateLimiter(rateLimit);
    this.#onError = optional('onError', given.onError, checkFunction);
    this.#description = optional('description', given.description, checkString);

    this.#receiver = new Receiver(ReceiverKind.Queue, {
      onEvent: (event) => this.#receiver.inContext(() => this.#call(event)),
      delay: () => this.#limiter?.delay() ?? 0,
    });
    this.#receiver.setPriority(this.#priority);
    this.#receiver.setPaused(this.#enabled === 'off');
    this.#receiver.open(this.#signals);
  }

  get signals(): Set<SignalName> {
    return namesOf(this.#signals);
  }

  get enabled(): Mode {
    return this.#closed ? 'off' : this.#enabled;
  }

  set enabled(mode: Mode) {
    this.#enabled = checkChoice('enabled', mode, MODES);
    this.#receiver.setPaused(mode === 'off');
  }

  get priority(): number {
    return this.#priority;
  }

  set priority(priority: number) {
    this.#priority = checkPriority(priority);
    this.#receiver.setPriority(priority);
  }

  ref(): this {
    if (!this.#keepsAlive && !this.#closed) {
      this.#keepsAlive = true;
      keepAlive(1);
    }
    return this;
  }

  unref(): this {
    if (this.#keepsAlive) keepAlive(-1);
    this.#keepsAlive = false;
    return this;
  }

  close(): void {
    this.#closed = true;
    this.unref();
    this.#receiver.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  [Symbol.for('nodejs.util.inspect.custom')](
    _depth: number,
    options: InspectOptionsStylized,
    inspect: (value: unknown, options: InspectOptionsStylized) => string,
  ): string {
    const { signals, enabled, priority } = this;
    const named = this.#description === undefined ? {} : { description: this.#description };
    return `SignalSource ${inspect({ ...named, signals, enabled, priority }, options)}`;
  }

  #call(event: SignalEvent): true {
    this.#limiter?.countCall();
    if (this.#enabled === 'oneshot') this.enabled = 'off';
    const handler = this.#handler;
    try {
      const result = handler(event.signal, event);
      if (isThenable(result)) {
        result.then(undefined, (error: unknown) => {
          this.#failLater(error);
        });
      }
    } catch (error) {
      this.#fail(error);
    }
    return true;
  }

  /** Throws the error, or `onError`'s own, for the dispatcher to report. */
  #fail(error: unknown): void {
    this.enabled = 'off';
    const onError = this.#onError;
    if (onError === undefined) throw error;
    onError(error);
  }

  #failLater(error: unknown): void {
    try {
      this.#fail(error);
    } catch (unhandled) {
      native.reportUncaught(unhandled);
    }
  }
}

/**
 * Calls `handler` on this thread for each of these signals; with no handler, or `null`, exits.
 * Any number of sources may watch a signal. A source keeps nothing alive until you `ref()` it.
 */
export function watchSignals(
  signals: Signals,
  handler?: Handler | null,
  options: WatchOptions = {},
): SignalSource {
  return new Source(signals, handler ?? undefined, options);
}
