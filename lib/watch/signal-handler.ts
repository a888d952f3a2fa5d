import { checkBoolean, checkObject } from '../base/validate';
import { native } from '../core/binding';
import { ReceiverKind } from '../core/enums';
import { isQuiet, NEVER_SEEN, slowPath } from '../core/poll';
import { Receiver } from '../core/receiver';
import { toSet } from '../core/signal-set';
import { raise } from '../posix/send';

/** What a `SignalHandler` returns. After `NOSIGNAL`, they are in order of priority. */
export enum SignalInfo {
  /** Nothing is waiting. */
  NOSIGNAL,
  /** SIGUSR1. */
  USER1,
  /** SIGUSR2. */
  USER2,
  /** SIGTSTP, which is Ctrl-Z. Save your work and call `SignalHandler.stopprocess()`. */
  STOP,
  /** SIGINT, SIGQUIT or SIGTERM. */
  TERMINATE,
}

const CAUGHT = toSet(['SIGINT', 'SIGQUIT', 'SIGTERM', 'SIGTSTP', 'SIGUSR1', 'SIGUSR2']);

export interface SignalHandlerOptions {
  /** After INT, QUIT or TERM, an exit with status 0 becomes death by that signal. Default true. */
  exitBySignal?: boolean | undefined;
}

export interface SignalHandler extends Disposable {
  /** Takes the most urgent waiting request. While there is none, this is a memory read. */
  (): SignalInfo;
  /**
   * Stops catching. As the process's last handler closes, a `TERMINATE` that nobody was given acts.
   * Unclosed, a handler stays until its thread ends.
   */
  close(): void;
}

/**
 * Catches INT, QUIT, TERM, TSTP, USR1 and USR2, for a program that polls: call the instance.
 * All instances, in all threads, ask one pool. Each thread gets a `TERMINATE` once, and any other
 * request goes to whoever asks first.
 */
export class SignalHandler {
  /** `SignalInfo.NOSIGNAL`. The five values are on the class too, as in ALPS. */
  static readonly NOSIGNAL = SignalInfo.NOSIGNAL;
  /** `SignalInfo.USER1` */
  static readonly USER1 = SignalInfo.USER1;
  /** `SignalInfo.USER2` */
  static readonly USER2 = SignalInfo.USER2;
  /** `SignalInfo.STOP` */
  static readonly STOP = SignalInfo.STOP;
  /** `SignalInfo.TERMINATE` */
  static readonly TERMINATE = SignalInfo.TERMINATE;

  constructor(options: SignalHandlerOptions = {}) {
    const { exitBySignal = true } = checkObject('options', options, ['exitBySignal']);
    checkBoolean('exitBySignal', exitBySignal);
    const receiver = new Receiver(ReceiverKind.Pool);
    native.setExitBySignal(receiver.id, exitBySignal);
    receiver.open(CAUGHT);
    const last = { seen: NEVER_SEEN };

    const ask = slowPath((now): SignalInfo => {
      if (now === last.seen) return SignalInfo.NOSIGNAL;
      const request: SignalInfo = native.takeRequest(receiver.id);
      last.seen = request === SignalInfo.NOSIGNAL ? now : NEVER_SEEN; // more may be waiting
      return request;
    });
    // `| 0` tells the JIT that this is an integer.
    const handler = () => (isQuiet(last.seen) ? SignalInfo.NOSIGNAL : ask() | 0);
    const close = () => {
      receiver.close();
    };

    Object.setPrototypeOf(handler, new.target.prototype);
    return Object.assign(handler, { close, [Symbol.dispose]: close });
  }

  /**
   * Stops the process with SIGSTOP, and returns when it is continued. If SIGCONT has already come
   * since the `STOP` that this answers, it returns at once.
   */
  static stopprocess(): void {
    if (native.answerStop()) raise('SIGSTOP');
  }
}

// An instance is a function, so it should have `call`, `apply` and `bind`.
Object.setPrototypeOf(SignalHandler.prototype, Function.prototype);
