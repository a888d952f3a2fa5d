// What shieldChildren adds to starting a child. `true` does next to nothing, which is the worst case.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';

import { AtomicLoop } from 'sigaction';

import { digits, ratioRow, sideBySide, timeEach } from './measure.mjs';

const WAYS = { spawn: () => once(spawn('true'), 'close'), spawnSync: () => spawnSync('true') };
const microseconds = (time) => `${digits(time / 1000)} µs`;

export async function childRows() {
  const rows = [];
  for (const [way, start] of Object.entries(WAYS)) {
    const sample = (shieldChildren) => () =>
      AtomicLoop.with(() => timeEach(1, start), { shieldChildren });
    const { shielded, bare } = await sideBySide(1001, {
      shielded: sample(true),
      bare: sample(false),
    });
    rows.push(
      ratioRow(
        `\`${way}\` with \`shieldChildren\``,
        shielded,
        'without it',
        bare,
        1.2,
        microseconds,
      ),
    );
  }
  return rows;
}
