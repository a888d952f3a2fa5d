// Costs should follow the work, however many receivers are open.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

import { apart } from './apart.mjs';
import { digits, ratioRow, sideBySide } from './measure.mjs';

const milliseconds = (ms) => `${digits(ms)} ms`;

async function lingeringRow() {
  const file = fileURLToPath(new URL('ways/lingering.mjs', import.meta.url));
  const stop = (count) => () => Number(execFileSync(process.execPath, [file, String(count)]));
  const { many, few } = await sideBySide(5, { many: stop(20_000), few: stop(2000) });
  return ratioRow(
    'stopping 20,000 loops with `lingerMs`',
    many,
    '2,000 of them',
    few,
    20,
    milliseconds,
  );
}

export async function scaleRows() {
  const rows = [];
  for (const kind of ['loops', 'watchers', 'streams']) {
    const ways = [`${kind} 20000`, `${kind} 2000`];
    const times = await apart(11, 'receivers.mjs', ways);
    const [many, few] = ways.map((way) => times[way]);
    const what = `20,000 ${kind}: open, signal, close`;
    rows.push(ratioRow(what, many, '2,000 of them', few, 20, milliseconds));
  }
  rows.push(await lingeringRow());
  if (process.platform !== 'linux') return rows;
  const { addressSpace: kb } = await apart(3, 'receivers.mjs', ['addressSpace']);
  const what = 'address space for each open loop';
  return [...rows, { what, ours: `${digits(kb)} kB`, target: '50 kB', met: kb < 50 }];
}
