// What a loop needs of its host. host.ts is the host with the addon. For the fallback of
// `sigaction/optional`, the build puts optional/host.ts in its place, which leaves out what is optional here.
import type { PipeGuard } from '../base/closed-pipe';
import type { Failure } from '../base/errors';
import type { native } from '../core/binding';
import type { shared } from '../core/coexist/copies';
import type { withRepair } from '../core/repair';
import type { AtomicLoopOptions, LoopSettings } from './options/options';
import type { Stop } from './stop';
import type { cancellableCalls } from './stuck/cancellable';

/** Catches one loop's signals. lifecycle.ts calls the methods in this order. */
export interface Catcher {
  /** The core's name for the loop. */
  readonly id: number;
  readonly stop: Stop;
  /** A signal has arrived for the loop, even one that a section or `onEnd` still holds. */
  readonly isSignalled: boolean;
  /** An error of `onSignal`, for the closing to throw. */
  readonly failure?: Failure | undefined;

  open?(): void;
  /** Calls `callback` in the async context in which the loop opened. */
  inContext<T>(callback: () => T): T;
  /** The thread exits while the loop is open. */
  noteExit?(): void;
  /** For async code: a wait for a rejection of `onSignal`, if it may have one. */
  beforeClosing?(): Promise<void> | undefined;
  /** Halts the loop, which runs abort listeners and `onSignal`. Returns the argument of `onEnd`. */
  endStep(): boolean;
  /** If `close` would let a signal kill, as after a clean stop, prints the errors and exits instead. */
  exitIfClosingKills?(errors: unknown[]): void;
  /** Stops catching, after `onEnd`. */
  close?(): void;
  /** For async code: a wait for the listeners that one loop after another has put off. */
  afterClosing?(): Promise<void> | undefined;
  /** `close` for a loop whose opening or closing was cut at any point. */
  repair?(): void;
}

export interface Host extends Pick<typeof native, 'keepFailures' | 'takeBackFailures'> {
  /** What to run when this thread exits, the latest first. */
  readonly atExit: Set<() => unknown>;
  readonly pipeGuard: PipeGuard;
  readonly shared: typeof shared;
  readonly withRepair: typeof withRepair;
  readonly cancellableCalls: typeof cancellableCalls;
  readonly toSettings: (options: AtomicLoopOptions) => LoopSettings;
  readonly toMainSettings: (options: AtomicLoopOptions) => LoopSettings;
  readonly newCatcher: (settings: LoopSettings) => Catcher;
  readonly interactive: <T>(fn: () => T) => T;
  readonly isPromptCancellation: (error: unknown) => boolean;
}
