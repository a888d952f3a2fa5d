// The whole native addon, typed. native/node/addon.cc lists the same functions, and the headers
// that it includes say what each does. None of them throws: a failure is a returned errno.
import { loadAddon } from './addon-file';
import { coreOfAnotherBuild, THIS_COPY } from './coexist/builds';
import { shared } from './coexist/copies';
import { systemError } from './errors';
import { isNode } from './runtime';

/** A set of signals: bit n-1 stands for signal n. */
export type SignalSet = bigint;

/** 0 for success. */
export type Errno = number;

export const enum ReceiverKind {
  Queue,
  Loop,
  Pool,
  Action,
}

export const enum ActionKind {
  Default,
  Ignore,
  Script,
  Native,
}

export const enum JobPart {
  CtrlC,
  Children,
  Parent,
}

/** It is `Over` once the step is cancelled, and `Running` while a timer will see to that. */
export const enum Grace {
  None,
  Running,
  Over,
}

/** What closing a hold has come to, as bits. */
export const enum Closed {
  Nothing = 0,
  /** This thread no longer blocks one of its signals. */
  Unblocked = 1,
  /** This is the main thread, and `process.on` listeners have one of its signals to hear. */
  ListenersDue = 2,
}

export type ActionReport = [Errno, kind: ActionKind, id: number, flags: number, mask: SignalSet];
export type TimerReport = [Errno, valueMs: number, intervalMs: number];

/** If true, the event is in `Binding.event`. */
export type GotEvent = boolean;

interface Binding {
  readonly word: ArrayBuffer;
  readonly event: ArrayBuffer;
  readonly names: readonly (readonly [name: string, signo: number])[];
  readonly realtime: SignalSet;
  readonly catchable: SignalSet;
  readonly nsig: number;
  describeSignal(signo: number): string;

  watchEventLoop(callback: (needsMaintenance: boolean) => void): boolean;
  keepAlive(keepsAlive: boolean): void;
  takeWakeUp(): boolean;
  reportUncaught(error: unknown): void;
  sweep(): void;
  threadStarted(): void;
  processIsExiting(status: number): void;

  openReceiver(kind: ReceiverKind): number;
  configureLoop(
    id: number,
    defersListeners: boolean,
    forceOnRepeat: boolean,
    exitBySignal: boolean,
    deadlineMs: number,
    notice: string,
  ): Errno;
  subscribe(id: number, signals: SignalSet): Errno;
  schedule(id: number, paused: boolean, priority: number): void;
  closeReceiver(id: number): boolean;
  latestSequence(): number;
  nextDue(horizon: number): number;
  takeEvent(id: number, evenIfBlocked: boolean, horizon: number): GotEvent;
  hasUnread(): boolean;
  firstEvent(id: number): GotEvent;
  takeRequest(): number;
  anyLoopOpen(): boolean;
  anyLoopInterrupted(): boolean;
  flushNotices(): void;

  getAction(signo: number): ActionReport;
  setAction(
    signo: number,
    kind: ActionKind,
    id: number,
    flags: number,
    mask: SignalSet,
  ): ActionReport;
  setRestart(signo: number, restart: boolean): Errno;
  takeDefaultAction(signo: number): void;

  setBlocked(signals: SignalSet): Errno;
  pendingSignals(): SignalSet;
  setAwaited(signals: SignalSet): Errno;
  takePending(): GotEvent;
  waitForChange(seen: number, timeoutMs: number): Errno;
  deliveries(): number;
  kernelMask(): SignalSet;
  setKernelMask(signals: SignalSet): void;
  clearKernelMask(signals: SignalSet): void;

  raiseSignal(signo: number): Errno;
  killProcess(pid: number, signo: number): Errno;
  queueSignal(pid: number, signo: number, value: number): Errno;
  getTimer(which: number): TimerReport;
  setTimer(which: number, valueMs: number, intervalMs: number): TimerReport;

  adoptListeners(listened: SignalSet): boolean;
  setListened(signo: number, listened: boolean): void;
  wantStandIns(): SignalSet;
  keepStandIns(signals: SignalSet): void;
  takeForListeners(horizon: number): GotEvent;
  catchListened(catches: boolean): Errno;
  interruptLoops(signo: number): void;
  claimWarning(): boolean;

  /** Negative if it is open, but the thread must `awaitExit`. */
  openGroup(id: number, signals: SignalSet): Errno;
  closeGroup(id: number): Closed;

  nextChangedLoop(): number;
  beginClosing(id: number, stopped: boolean): void;
  closingLoopKills(id: number): boolean;

  requestMaintenance(): void;
  listenersDue(): SignalSet;
  screenWatchers(): void;
  queueBehind(signals: SignalSet): boolean;
  configureStages(
    id: number,
    forcing: SignalSet,
    cancels: boolean,
    graceMs: number,
    mutesListeners: boolean,
    inherits: boolean,
    deadlineLingers: boolean,
  ): Errno;
  stopLoop(id: number): void;
  graceOf(id: number): Grace;
  onSignalMustWait(id: number): boolean;
  mayExit(exits: boolean): boolean;
  limitExit(status: number): void;
  awaitExit(): boolean;
  answerStop(): boolean;
  closingKills(id: number): boolean;
  writeNotice(text: string): void;
  interruptByEmit(signo: number): void;

  /** Negative if that part is not there to protect. */
  protectJob(id: number, part: JobPart): Errno;
  releaseJob(id: number): void;
  changingTerminalMode(changing: boolean): void;
  keepDescendants(): void;
  adoptChild(pid: number): void;
  canSeeProcesses(): boolean;
  stderrIsTerminal(): boolean;
  setOwesOutput(owes: boolean): void;
  awaitParentsEnd(): boolean;
}

/** Its arguments and its string result are the same in every build, since any two may meet here. */
type Attach = (hasLibuv: boolean, build: string, path: string) => Binding | Errno | string;

function attach(): Binding {
  const addon = loadAddon() as { attach: Attach };
  const binding = addon.attach(isNode, THIS_COPY.build, THIS_COPY.path);
  if (typeof binding === 'string') throw coreOfAnotherBuild(binding);
  if (typeof binding === 'number') throw systemError(binding, 'pipe');
  if ((binding.word as ArrayBuffer | undefined) === undefined) {
    const message = 'sigaction is not supported here: the runtime allows no external buffers.';
    throw Object.assign(new Error(message), { code: 'ENOSYS' });
  }
  return binding;
}

export const native = shared('binding', attach);
