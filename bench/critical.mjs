import { apart } from './apart.mjs';
import { fasterRow, nanoseconds, ratioRow } from './measure.mjs';

const LISTENERS = '`process.on` and `off`, four signals';

async function hotRows() {
  const ways = ['listeners', 'outermost', 'nested', 'inLoop', 'inDefaultLoop'];
  const { listeners, outermost, nested, ...inLoops } = await apart(31, 'sections.mjs', ways);
  const insideRow = (signals, time) =>
    ratioRow(`\`critical()\`, inside a loop on ${signals}`, time, 'a nested one', nested);
  return [
    fasterRow('`critical()`', outermost, LISTENERS, listeners, 10),
    { what: '`critical()`, nested', ours: nanoseconds(nested) },
    insideRow('the same signals', inLoops.inLoop),
    insideRow('INT and TERM', inLoops.inDefaultLoop),
  ];
}

async function turningRows() {
  const ways = ['bareTurns', 'turningListeners', 'turningCritical', 'turningLoop', 'crowdedLoop'];
  const times = await apart(31, 'sections.mjs', ways);
  const [, listeners, critical, loop, crowded] = ways.map((way) => times[way] - times.bareTurns);
  const rare = await apart(9, 'sections.mjs', ['rareListeners', 'rareCritical']);
  return [
    fasterRow('`await critical(job)`', critical, LISTENERS, listeners, 6),
    fasterRow('`await AtomicLoop.with(job)`', loop, LISTENERS, listeners, 2),
    ratioRow(
      '`await AtomicLoop.with(job)`, beside 10,000 open sockets',
      crowded,
      'beside none',
      loop,
      1.25,
    ),
    ratioRow('`await critical(job)`, a rare one', rare.rareCritical, LISTENERS, rare.rareListeners),
  ];
}

export async function criticalRows() {
  return [...(await hotRows()), ...(await turningRows())];
}
