import { native } from '../core/binding';
import { signalNumber, type Signal } from '../core/names';
import { usersProcess } from '../core/realm';
import { checkString, optional } from '../core/validate';

/** The C library's description of a signal, such as `'Terminated'`. */
export function strsignal(signal: Signal): string {
  return native.describeSignal(signalNumber(signal));
}

/** Writes `message: description` to stderr, or with no message the description alone. */
export function psignal(signal: Signal, message?: string): void {
  const description = strsignal(signal);
  const prefix = optional('message', message, checkString);
  usersProcess.stderr.write(prefix ? `${prefix}: ${description}\n` : `${description}\n`);
}
