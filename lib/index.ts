/// <reference lib="esnext.disposable" preserve="true" />

export { dispatchSignals } from './core/dispatch';
export type { Handler, SignalEvent } from './core/events';
export { NSIG, psignal, signalName, signalNumber, strsignal, validSignals } from './core/names';
export type { Signal, SignalName, Signals } from './core/names';

export { bsdSignal, emulateDefault, sigaction, siginterrupt } from './posix/actions';
export type { PreviousAction, SignalAction } from './posix/actions';
export { sigblock, sigmask, sigpause, sigsetmask, sigvec } from './posix/bsd';
export type { SignalVector } from './posix/bsd';
export {
  ITIMER_PROF,
  ITIMER_REAL,
  ITIMER_VIRTUAL,
  SA_NOCLDSTOP,
  SA_NOCLDWAIT,
  SA_NODEFER,
  SA_ONSTACK,
  SA_RESETHAND,
  SA_RESTART,
  SA_SIGINFO,
  SIG_BLOCK,
  SIG_DFL,
  SIG_IGN,
  SIG_SETMASK,
  SIG_UNBLOCK,
  SV_INTERRUPT,
  SV_ONSTACK,
  SV_RESETHAND,
} from './posix/constants';
export { blockSignals, critical } from './posix/critical';
export type { SignalBlock } from './posix/critical';
export type { CriticalOptions } from './posix/critical-options';
export type { Disposition, NativeHandler } from './posix/dispositions';
export { pthreadSigmask, sigpending, sigprocmask } from './posix/masks';
export { kill, killpg, raise, sigqueue } from './posix/send';
export { sigaddset, sigdelset, sigemptyset, sigfillset, sigismember } from './posix/sets';
export { alarm, getitimer, setitimer } from './posix/timers';
export type { TimerValue } from './posix/timers';
export { pause, sigsuspend, sigwait } from './posix/waits';

export type { RateLimit } from './watch/rate-limit';
export { SignalHandler, SignalInfo } from './watch/signal-handler';
export type { SignalHandlerOptions } from './watch/signal-handler';
export { SignalStream } from './watch/signal-stream';
export { signals } from './watch/signals';
export type { SetterOptions } from './watch/signals';
export { watchSignals } from './watch/watch-signals';
export type { SignalSource, WatchOptions } from './watch/watch-signals';

export { Checkpoint } from './checkpoint/addon';
export type { CheckpointEachOptions, CheckpointOptions } from './checkpoint/options';
export type { CheckpointOutput } from './checkpoint/output';

export { AtomicLoop } from './loop/atomic-loop';
export type { EachOptions } from './loop/items/each';
export type { OverOptions } from './loop/items/over';
export type { AtomicLoopOptions, OnEnd } from './loop/options/options';
export { printStackOn } from './loop/stuck/whereabouts';
export { WorkerProcessBase } from './loop/worker-process-base';
