import { outOfRange, systemError } from '../base/errors';
import { checkInteger, INT32_MAX, INT32_MIN } from '../base/validate';
import { native } from '../core/binding';
import { dispatchSignals, lookAgainAfterCallback } from '../core/dispatch';
import { signalName, signalNumber, type Signal } from '../core/names';
import { has } from '../core/signal-set';
import { currentMask } from './masks';

function throwIfUnsent(errno: number, syscall: string, signo: number, target: string): void {
  if (errno === 0) return;
  throw systemError(errno, syscall, `${signo === 0 ? 'signal 0' : signalName(signo)} to ${target}`);
}

function checkPid(pid: unknown): number {
  return checkInteger('pid', pid, -INT32_MAX, INT32_MAX);
}

function numberOrZero(signal: Signal): number {
  return signal === 0 ? 0 : signalNumber(signal);
}

/** Sends a signal to this thread. Unless it is blocked, this thread's callbacks run before it returns. */
export function raise(signal: Signal): void {
  const signo = signalNumber(signal);
  throwIfUnsent(native.raiseSignal(signo), 'raise', signo, 'this thread');
  dispatchSignals();
  if (has(currentMask(), signo)) lookAgainAfterCallback();
}

/**
 * Sends a signal to a process; signal 0 only checks that it could. `pid` means what it means in C:
 * 0 is this process group, -1 is every process, and below that it is a group.
 */
export function kill(pid: number, signal: Signal): void {
  checkPid(pid);
  const signo = numberOrZero(signal);
  throwIfUnsent(native.killProcess(pid, signo), 'kill', signo, `pid ${pid}`);
}

/** Sends a signal to a process group, or with 0 to this one. Group 1 is refused. */
export function killpg(pgid: number, signal: Signal): void {
  checkInteger('pgid', pgid, 0, INT32_MAX);
  if (pgid === 1) throw outOfRange('pgid', 'other than 1, which would mean every process', pgid);
  const signo = numberOrZero(signal);
  throwIfUnsent(native.killProcess(-pgid, signo), 'killpg', signo, `group ${pgid}`);
}

/** Sends a signal with a 32-bit integer, which arrives as `event.value`; 0 only checks. Not on macOS. */
export function sigqueue(pid: number, signal: Signal, value: number): void {
  checkPid(pid);
  const signo = numberOrZero(signal);
  checkInteger('value', value, INT32_MIN, INT32_MAX);
  throwIfUnsent(native.queueSignal(pid, signo, value), 'sigqueue', signo, `pid ${pid}`);
}
