// The same values on every system; the core translates them.
import { ActionFlag } from '../core/enums';

/** The default action. */
export const SIG_DFL: unique symbol = Symbol.for('sigaction.SIG_DFL');
/** Ignore the signal. Subscribers and `process.on` listeners still hear it. */
export const SIG_IGN: unique symbol = Symbol.for('sigaction.SIG_IGN');

/** Restart a blocking call that the signal interrupts, instead of failing it with `EINTR`. */
export const SA_RESTART: 1 = ActionFlag.Restart;
/** Go back to `SIG_DFL` when the signal arrives. Implies `SA_NODEFER`. */
export const SA_RESETHAND: 2 = ActionFlag.ResetHand;
/** Do not block the signal while its own handler runs. */
export const SA_NODEFER: 4 = ActionFlag.NoDefer;
/** For SIGCHLD: skip the handler when a child only stops or continues. */
export const SA_NOCLDSTOP: 8 = ActionFlag.NoChildStop;
/** Accepted, and changes nothing: the native handler always uses a thread's alternate stack. */
export const SA_ONSTACK: 16 = ActionFlag.OnStack;
/** Accepted, and changes nothing: every handler gets the event. */
export const SA_SIGINFO: 32 = ActionFlag.SigInfo;
/** Always refused with `EINVAL`, because it breaks `child_process`. */
export const SA_NOCLDWAIT = 64;

/** Add these signals to the mask. */
export const SIG_BLOCK = 0;
/** Take these signals out of the mask. */
export const SIG_UNBLOCK = 1;
/** Make these signals the mask. */
export const SIG_SETMASK = 2;

/** Counts wall-clock time, and sends SIGALRM. */
export const ITIMER_REAL = 0;
/** Counts the process's user CPU time, and sends SIGVTALRM. */
export const ITIMER_VIRTUAL = 1;
/** Counts the process's user and system CPU time, and sends SIGPROF. */
export const ITIMER_PROF = 2;

/** `sigvec`'s `SA_ONSTACK`. */
export const SV_ONSTACK = 1;
/** For `sigvec`: do not restart blocking calls. */
export const SV_INTERRUPT = 2;
/** `sigvec`'s `SA_RESETHAND`. */
export const SV_RESETHAND = 4;
