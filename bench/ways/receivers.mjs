import { readFileSync } from 'node:fs';

import { AtomicLoop, raise, SignalStream, watchSignals } from 'sigaction';

import { serve } from '../apart.mjs';

const OPEN = {
  loops: () => new AtomicLoop({ signals: 'USR2', onSignal() {} }),
  watchers: () => watchSignals('USR2', () => {}),
  streams: () => new SignalStream('USR2'),
};

/** The CPU milliseconds to open them, deliver one signal to all, and close them. */
function cycle(kind, count) {
  globalThis.gc();
  const begun = process.cpuUsage();
  const all = Array.from({ length: count }, OPEN[kind]);
  raise('USR2');
  for (const one of all) one.close();
  const { user, system } = process.cpuUsage(begun);
  return (user + system) / 1000;
}

const addressSpace = () => Number(/VmSize:\s*(\d+)/.exec(readFileSync('/proc/self/status'))[1]);

// They stay open, so that no later round can use their memory again.
const kept = [];

serve({
  ...Object.fromEntries(
    Object.keys(OPEN).flatMap((kind) =>
      [2000, 20_000].map((count) => [`${kind} ${count}`, () => cycle(kind, count)]),
    ),
  ),
  addressSpace() {
    const before = addressSpace();
    kept.push(Array.from({ length: 20_000 }, () => new AtomicLoop()));
    return (addressSpace() - before) / 20_000;
  },
});
