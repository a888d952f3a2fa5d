// `Checkpoint` with no addon: the same file, with no lock, and `due` by the clock alone.
import { nowMs } from '../base/clock';
import { setHost, type Tenure } from '../checkpoint/host';
import { Unclosed } from '../checkpoint/unclosed';
import type { Signals } from '../core/names';
import { atExit } from './exit';
import { toNoSignals } from './signals';

export { Checkpoint } from '../checkpoint/checkpoint';

function begin(everyMs: number, signals: Signals): Tenure {
  toNoSignals(signals);
  let dueAt = Infinity;
  const startTimer = () => (dueAt = nowMs() + everyMs);
  return {
    get isDue() {
      return nowMs() >= dueAt;
    },
    lock: () => undefined,
    startTimer,
    saving(write) {
      try {
        write();
      } finally {
        startTimer();
      }
    },
    release: () => (dueAt = Infinity),
  };
}

setHost({ unclosed: new Unclosed(atExit), begin, lockOutput: () => true, copyAcl: () => 0 });
