// Stops as many loops with `lingerMs` as the argument says, and prints the CPU milliseconds until the
// exit. Each lane saves in a section, which the exit has to wait for.
import { writeSync } from 'node:fs';
import { setImmediate as turn } from 'node:timers/promises';

import { AtomicLoop, critical, raise } from 'sigaction';

const begun = process.cpuUsage();
process.on('exit', () => {
  const { user, system } = process.cpuUsage(begun);
  writeSync(1, String((user + system) / 1000));
});

const loops = Array.from(
  { length: Number(process.argv[2]) },
  () => new AtomicLoop({ lingerMs: 0, report: false, exitBySignal: false }),
);
raise('TERM');
for (const loop of loops) {
  loop.close();
  await critical(turn);
}
