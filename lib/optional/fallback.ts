// What `sigaction/optional` gives where the addon does not load. Nothing here may import the binding.
import { checkWork, isThenable } from '../base/validate';
import type { Signals } from '../core/names';
import { checkCriticalOptions, type CriticalOptions } from '../posix/critical-options';
import { toNoSignals } from './signals';

export { AtomicLoop } from '../loop/atomic-loop';
export { Checkpoint } from './checkpoint';

export function critical(section: () => unknown, second?: Signals | CriticalOptions): unknown {
  checkWork('section', section);
  const { signals = [], fair } = checkCriticalOptions(second);
  toNoSignals(signals);
  if (fair)
    return new Promise((resolve) => {
      resolve(section());
    });
  const result = section();
  return isThenable(result) ? Promise.resolve(result) : result;
}
