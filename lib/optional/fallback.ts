// What `sigaction/optional` gives where the addon does not load. Nothing here may import the binding.
import { checkFunction, isThenable } from '../base/validate';
import type { Signals } from '../core/names';
import { checkCriticalOptions, type CriticalOptions } from '../posix/critical-options';
import { toNoSignals } from './signals';

export { Checkpoint } from './checkpoint';
export { AtomicLoop } from './loop';

export function critical(section: () => unknown, second?: Signals | CriticalOptions): unknown {
  checkFunction('section', section);
  const { signals = [], fair } = checkCriticalOptions(second);
  toNoSignals(signals);
  if (fair)
    return new Promise((resolve) => {
      resolve(section());
    });
  const result = section();
  return isThenable(result) ? Promise.resolve(result) : result;
}
