// Signals by name, by number and by description.
import { unknownSignal, wrongType } from '../base/errors';
import { usersProcess } from '../base/runtime';
import { checkString, optional } from '../base/validate';
import { native } from './binding';

/** The canonical names without `SIG`. STKFLT and PWR are Linux's; EMT and INFO are macOS's. */
// prettier-ignore
export type ShortName =
  | 'HUP' | 'INT' | 'QUIT' | 'ILL' | 'TRAP' | 'ABRT' | 'BUS' | 'FPE' | 'KILL' | 'USR1' | 'SEGV'
  | 'USR2' | 'PIPE' | 'ALRM' | 'TERM' | 'STKFLT' | 'CHLD' | 'CONT' | 'STOP' | 'TSTP' | 'TTIN'
  | 'TTOU' | 'URG' | 'XCPU' | 'XFSZ' | 'VTALRM' | 'PROF' | 'WINCH' | 'IO' | 'PWR' | 'SYS' | 'EMT'
  | 'INFO' | 'RTMIN';

/** A signal's canonical name, as results give it. */
export type SignalName = `SIG${ShortName}` | `SIGRTMIN+${number}`;

/** A number, or a name as people type it: `15`, `'15'`, `'SIGTERM'`, `'term'`, `'RTMAX-1'`. */
export type Signal = SignalName | number | (string & {});

/** One signal, or any iterable of them. */
export type Signals = Signal | Iterable<Signal>;

/** One more than the highest signal number. */
export const NSIG: number = native.nsig;

const LONGEST_INPUT = 256;

/** Canonical names, by number. */
export const NAMES = Array<SignalName | undefined>(NSIG).fill(undefined);
/** Each name in upper and lower case, with and without `SIG`, so that few calls need `parse`. */
const numberByName = new Map<string, number>();

function define(name: string, signo: number): void {
  for (const spelling of [name, name.slice(3)])
    numberByName.set(spelling, signo).set(spelling.toLowerCase(), signo);
  NAMES[signo] ??= name as SignalName;
}

for (const [name, signo] of native.names) define(name, signo);

if (native.realtime !== 0n) {
  const last = NSIG - 1;
  const first = (native.realtime & -native.realtime).toString(2).length;
  define('SIGRTMIN', first);
  for (let signo = first; signo <= last; signo++) {
    define(`SIGRTMIN+${signo - first}`, signo);
    define(`SIGRTMAX-${last - signo}`, signo);
  }
  define('SIGRTMAX', last);
}

function parse(text: string): number | undefined {
  if (text.length > LONGEST_INPUT) return undefined;
  const word = text.trim();
  // ASCII only, since toUpperCase turns some other letters into ASCII ones.
  if (!/^[A-Za-z0-9+-]+$/.test(word)) return undefined;
  if (/^\d+$/.test(word)) return Number(word);
  return numberByName.get(word.toUpperCase());
}

/** The signal's number on this platform. Throws `ERR_UNKNOWN_SIGNAL` if there is no such signal. */
export function signalNumber(signal: Signal): number {
  if (typeof signal !== 'number' && typeof signal !== 'string') {
    throw wrongType('signal', "a signal's name or number", signal);
  }
  const signo = typeof signal === 'number' ? signal : (numberByName.get(signal) ?? parse(signal));
  if (signo === undefined || NAMES[signo] === undefined) throw unknownSignal(signal);
  return signo;
}

/** The signal's canonical name: `signalName('term')` is `'SIGTERM'`. */
export function signalName(signal: Signal): SignalName {
  return NAMES[signalNumber(signal)] as SignalName;
}

/** Every signal of this platform, in number order. It is a valid mask. */
export function validSignals(): Set<SignalName> {
  return new Set(NAMES.filter((name) => name !== undefined));
}

/** The C library's description of a signal, such as `'Terminated'`. */
export function strsignal(signal: Signal): string {
  return native.describeSignal(signalNumber(signal));
}

/** Writes `message: description` to stderr, or with no message the description alone. */
export function psignal(signal: Signal, message?: string | null): void {
  const description = strsignal(signal);
  const prefix = optional('message', message ?? undefined, checkString);
  usersProcess.stderr.write(prefix ? `${prefix}: ${description}\n` : `${description}\n`);
}
