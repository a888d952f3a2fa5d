// What shieldChildren adds to starting a child. `true` does next to nothing, which is the worst case.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';

import { AtomicLoop } from 'sigaction';

import { digits, ratioRow, sideBySide, timeEach } from './measure.mjs';

const WAYS = { spawn: () => once(spawn('true'), 'close'), spawnSync: () => spawnSync('true') };
const microseconds = (time) => `${digits(time / 1000)} µs`;

/** The share of a core that the warden takes while this many children sleep. Linux only. */
function wardensShare(count) {
  const measure = async (loop) => {
    const children = Array.from({ length: count }, () =>
      spawn('sleep', ['1000'], { stdio: 'ignore' }),
    );
    const warden = Number(spawnSync('pgrep', ['-P', `${process.pid}`, '-x', 'sigaction']).stdout);
    const used = () => Number(readFileSync(`/proc/${warden}/schedstat`, 'utf8').split(' ')[0]);
    const [before, startedAt] = [used(), process.hrtime.bigint()];
    await loop.sleep(5000);
    const share = (used() - before) / Number(process.hrtime.bigint() - startedAt);
    await Promise.all(children.map((child) => child.kill() && once(child, 'exit')));
    return share;
  };
  return AtomicLoop.with(measure);
}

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
        1.4,
        microseconds,
      ),
    );
  }
  if (process.platform !== 'linux') return rows;
  const percent = (await wardensShare(300)) * 100;
  const what = 'the warden, with 300 sleeping children';
  return [...rows, { what, ours: `${digits(percent)}% of a core`, target: '2%', met: percent < 2 }];
}
