// The whole native addon, typed. Each heading names the C++ file that says what its functions do.
// None of them throws: a failure is a returned errno.
import { systemError } from '../base/errors';
import { isNode } from '../base/runtime';
import { stderr } from '../base/tell';
import { loadAddon } from './addon-file';
import { coreOfAnotherBuild, THIS_COPY } from './coexist/builds';
import { shared } from './coexist/copies';
import type { ActionKind, Closed, FileLock, ReceiverKind, StopStage } from './enums';

/** A set of signals: bit n-1 stands for signal n. */
export type SignalSet = bigint;

/** 0 for success. */
export type Errno = number;

export type ActionReport = [Errno, kind: ActionKind, id: number, flags: number, mask: SignalSet];
export type TimerReport = [Errno, valueMs: number, intervalMs: number];

/** If true, the event is in `Binding.event`. */
export type GotEvent = boolean;

interface Binding {
  // native/addon/addon.cc
  readonly word: ArrayBuffer;
  readonly event: ArrayBuffer;
  readonly names: readonly (readonly [name: string, signo: number])[];
  readonly realtime: SignalSet;
  readonly catchable: SignalSet;
  readonly nsig: number;
  describeSignal(signo: number): string;
  threadStarted(): void;
  processIsExiting(status: number): void;

  // native/addon/event_loop.cc
  watchEventLoop(callback: (needsMaintenance: boolean) => void): boolean;
  keepAlive(keepsAlive: boolean): void;
  takeWakeUp(): boolean;
  reportUncaught(error: unknown): void;
  requestMaintenance(): void;
  sweep(): void;

  // native/addon/receivers.cc
  openReceiver(kind: ReceiverKind): number;
  subscribe(id: number, signals: SignalSet): Errno;
  schedule(id: number, paused: boolean, priority: number): void;
  closeReceiver(id: number): boolean;
  latestSequence(): number;
  nextDue(horizon: number): number;
  takeEvent(id: number, evenIfBlocked: boolean, horizon: number): GotEvent;
  hasUnread(): boolean;
  setExitBySignal(id: number, exitsBySignal: boolean): void;
  takeRequest(id: number): number;
  answerStop(): boolean;

  // native/addon/sections.cc
  /** A negative result means that the group is open, but the process is exiting: call `awaitExit`. */
  openGroup(id: number, signals: SignalSet): Errno;
  closeGroup(id: number): Closed;
  closingKills(id: number): boolean;
  queueBehind(signals: SignalSet): boolean;

  // native/addon/masks.cc
  setBlocked(signals: SignalSet): Errno;
  pendingSignals(): SignalSet;
  canKernelHoldSignals(): boolean;
  setAwaited(signals: SignalSet): Errno;
  takePending(): GotEvent;
  waitForChange(seen: number, timeoutMs: number): Errno;
  deliveries(): number;
  kernelMask(): SignalSet;
  setKernelMask(signals: SignalSet): void;
  clearKernelMask(signals: SignalSet): void;

  // native/addon/actions.cc
  getAction(signo: number): ActionReport;
  setAction(
    signo: number,
    kind: ActionKind,
    id: number,
    flags: number,
    mask: SignalSet,
  ): ActionReport;
  setRestart(signo: number, restart: boolean): Errno;
  emulateDefault(signo: number): void;

  // native/addon/sending.cc
  raiseSignal(signo: number): Errno;
  killProcess(pid: number, signo: number): Errno;
  plainKill(pid: number, signo: number): Errno;
  queueSignal(pid: number, signo: number, value: number): Errno;

  // native/addon/interval_timers.cc
  getTimer(which: number): TimerReport;
  setTimer(which: number, valueMs: number, intervalMs: number): TimerReport;

  // native/addon/listeners.cc
  adoptListeners(listened: SignalSet): boolean;
  setListened(signo: number, listened: boolean): void;
  wantStandIns(): SignalSet;
  keepStandIns(signals: SignalSet): void;
  takeForListeners(horizon: number): GotEvent;
  listenersDue(): SignalSet;
  catchListened(catches: boolean): Errno;
  interruptByQueuedSignal(signo: number): void;
  claimWarning(): boolean;

  // native/addon/queued_signals.cc
  screenWatchers(): void;

  // native/addon/checkpoints.cc
  /** A positive result is an errno. */
  lockFile(id: number, descriptor: number, path: string): FileLock;
  lockOutput(descriptor: number): boolean;
  copyAcl(from: string, descriptor: number): number;
  startDueTimer(id: number, ms: number): Errno;
  isDueTimerRunning(id: number): boolean;
  closeCheckpoint(id: number): void;

  // native/addon/stderr.cc
  stderrIsTerminal(): boolean;
  writeNotice(text: string): void;
  flushNotices(): void;

  // native/loop/calls.cc
  /** `flags` are `LoopFlag` bits, and a negative time is none. */
  openLoop(
    id: number,
    signals: SignalSet,
    flags: number,
    forcing: SignalSet,
    graceMs: number,
    deadlineMs: number,
    notice: string,
    noticeOfInt: string,
  ): Errno;
  stopLoop(id: number): void;
  notePoll(id: number): void;
  noteExit(id: number): void;
  beginClosing(id: number): StopStage;
  endingLoopKills(id: number): boolean;
  endLoop(id: number): void;
  firstEvent(id: number): GotEvent;
  isAlerted(id: number): boolean;
  stopOf(id: number): StopStage;
  msToDeadline(id: number): number;
  onSignalMustWait(id: number): boolean;
  nextChangedLoop(): number;
  interruptByEmit(signo: number): void;
  anyLoopOpen(): boolean;
  anyLoopInterrupted(): boolean;
  anyLoopAlerted(): boolean;

  // native/loop/ending/ending.cc
  keepFailures(hasFailed: boolean, untold: string): void;
  takeBackFailures(): boolean;
  limitExit(status: number): void;
  exitNow(status: number): void;

  // native/loop/ending/exit_gate.cc
  setOwesOutput(owes: boolean): void;
  awaitOpenLoops(): void;
  msSinceLastLoop(): number;
  isAnyScopeOpen(): boolean;
  tryShutExitGate(exits: boolean): boolean;
  awaitExit(): boolean;

  // native/loop/stuck/interrupts.cc
  allowInterrupts(): boolean;
  addOwnScript(path: string): void;

  // native/loop/stuck/whereabouts.cc
  nameThread(name: string): void;
  printStackFor(id: number): void;
  isAskedWhere(): boolean;
  answerIdle(openWork: string): void;

  // native/loop/stuck/cancellable.cc
  /** The one call that throws: whatever `fn` does. */
  readonly callCancellably: <T, A>(id: number, fn: () => T, abandoned: A) => T | A;
  abandonBeforeOpening(nothing: () => void): void;

  // native/loop/terminal/raw_mode.cc
  isKeyWaiting(): boolean;
  takeKey(handed: boolean): void;
  hasTerminal(): boolean;
  suspendCtrlC(suspends: boolean): void;

  // native/loop/processes/parent.cc
  canSeeParent(): boolean;
  awaitParentsEnd(): boolean;

  // native/loop/processes/children.cc
  /** Returns why there is no warden, or an empty string. */
  beginChild(shields: boolean, stdin: number): string;
  endChildCall(pid: number): void;
  disownForks(): void;
  setChildReferenced(pid: number, referenced: boolean): void;
  childEnded(pid: number): void;
  keepDescendants(): void;
  leadsSession(pid: number): boolean;
  isInBackgroundOf(descriptor: number): boolean;
  canSeeProcesses(): boolean;

  // native/loop/terminal/interactive.cc
  lendCtrlC(key: number, pid: number): void;
  takeBackCtrlC(key: number, endedAsInterrupted: boolean): void;
}

/** The arguments and the string result are the same in every build, since any two may meet here. */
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

// The core's writer never blocks on a full stderr, and keeps its own lines in order with these.
stderr.write = (text) => {
  native.writeNotice(text);
};
