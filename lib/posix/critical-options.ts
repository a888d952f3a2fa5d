import { checkBoolean, checkObject } from '../base/validate';
import type { Signals } from '../core/names';

export interface CriticalOptions {
  /** What to block. Default HUP, INT, QUIT and TERM. */
  signals?: Signals | undefined;
  /**
   * While a signal waits behind other sections, do not start until it has been delivered. The result
   * is then always a promise. Use it for the outermost section of a lane or a request: nested in
   * another section, it would wait for ever.
   */
  fair?: boolean | undefined;
}

function isOptions(value: unknown): value is CriticalOptions {
  return typeof value === 'object' && value !== null && !(Symbol.iterator in value);
}

/** The second argument of `critical`, in either form. */
export function checkCriticalOptions(second: Signals | CriticalOptions | undefined) {
  if (!isOptions(second)) return { signals: second, fair: false };
  const { signals, fair = false } = checkObject('options', second, ['signals', 'fair']);
  return { signals, fair: checkBoolean('fair', fair) };
}
