import { AtomicLoop, critical } from 'sigaction';

import { fasterRow, nanoseconds, sideBySide, timeEach } from './measure.mjs';

const SIGNALS = ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM'];
const nothing = () => {};

function sections(count) {
  for (; count > 0; count--) critical(nothing);
}

function listeners(count) {
  for (; count > 0; count--) {
    for (const signal of SIGNALS) process.on(signal, nothing);
    for (const signal of SIGNALS) process.off(signal, nothing);
  }
}

// With a turn after it, so that the package has let go of the signals before the next sample.
const sample = (count, run) => async () => {
  const time = await timeEach(count, run);
  await new Promise(setImmediate);
  await new Promise(setImmediate);
  return time;
};

export async function criticalRows() {
  const times = await sideBySide(31, {
    listeners: sample(200, listeners),
    outermost: sample(20_000, sections),
    nested: sample(20_000, (count) => critical(() => sections(count))),
    inLoop: sample(20_000, (count) => AtomicLoop.with(() => sections(count), { signals: SIGNALS })),
  });
  return [
    fasterRow(
      '`critical()`',
      times.outermost,
      '`process.on` and `off`, four signals',
      times.listeners,
      20,
    ),
    { what: '`critical()`, nested', ours: nanoseconds(times.nested) },
    { what: '`critical()`, inside a loop', ours: nanoseconds(times.inLoop) },
  ];
}
