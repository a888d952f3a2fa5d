import { native, type GotEvent } from './binding';
import { Cause } from './enums';
import { signalName, type SignalName } from './names';

/** One arrival of a signal, or several that were merged. */
export interface SignalEvent {
  signal: SignalName;
  signo: number;
  /** How many arrivals this event stands for: 1 unless some were merged. */
  count: number;
  /** Where it came from. Ctrl-C is `'kernel'` on Linux. */
  cause: 'user' | 'queue' | 'kernel' | 'timer' | 'child' | 'unknown';
  /** The raw `si_code`. */
  code: number;
  /** The sender, or for SIGCHLD the child. */
  pid?: number;
  /** The real user id of `pid`. */
  uid?: number;
  /** What was passed to `sigqueue`. */
  value?: number;
  /** For SIGCHLD: the child's exit status, or the signal that it got. */
  status?: number;
}

/** A callback for a signal. It is ordinary JavaScript, and may do anything. */
export type Handler = (signal: SignalName, event: SignalEvent) => void;

const causes: Record<Cause, SignalEvent['cause']> = {
  [Cause.User]: 'user',
  [Cause.Queue]: 'queue',
  [Cause.Kernel]: 'kernel',
  [Cause.Timer]: 'timer',
  [Cause.Child]: 'child',
  [Cause.Unknown]: 'unknown',
};

// Filled by `fieldsOf` in native/napi/convert.cc; NaN where the kernel defines nothing.
type Fields = Record<0 | 1 | 3 | 4 | 5 | 6 | 7 | 8 | 9, number> & Record<2, Cause>;
const fields = new Float64Array(native.event) as unknown as Fields;

/** The event that a native call has just produced, if it did. */
export function eventIf(got: GotEvent): SignalEvent | undefined {
  if (!got) return undefined;
  const event: SignalEvent = {
    signal: signalName(fields[0] | 0),
    signo: fields[0] | 0,
    count: fields[1],
    cause: causes[fields[2]],
    code: fields[3] | 0,
  };
  if (!Number.isNaN(fields[4])) event.pid = fields[4];
  if (!Number.isNaN(fields[5])) event.uid = fields[5];
  if (!Number.isNaN(fields[6])) event.value = fields[6];
  if (!Number.isNaN(fields[7])) event.status = fields[7];
  return event;
}

/** Whether a subscriber or an action also had the event that `eventIf` read last. */
export function wasTaken(): boolean {
  return fields[8] === 1;
}

/** Whether the handler that got that event has been replaced since. */
export function wasRetired(): boolean {
  return fields[9] !== 0;
}
