// Costs should follow the work, however many receivers are open.
import { apart } from './apart.mjs';
import { digits, ratioRow } from './measure.mjs';

export async function scaleRows() {
  const rows = [];
  for (const kind of ['loops', 'watchers', 'streams']) {
    const ways = [`${kind} 20000`, `${kind} 2000`];
    const times = await apart(11, 'receivers.mjs', ways);
    const [many, few] = ways.map((way) => times[way]);
    const what = `20,000 ${kind}: open, signal, close`;
    rows.push(ratioRow(what, many, '2,000 of them', few, 20, (ms) => `${digits(ms)} ms`));
  }
  if (process.platform !== 'linux') return rows;
  const { addressSpace: kb } = await apart(3, 'receivers.mjs', ['addressSpace']);
  const what = 'address space for each open loop';
  return [...rows, { what, ours: `${digits(kb)} kB`, target: '50 kB', met: kb < 50 }];
}
