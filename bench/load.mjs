import { execFileSync } from 'node:child_process';

import { root } from '../scripts/shared.mjs';
import { digits, ratioRow, sideBySide, timeEach } from './measure.mjs';

// Node reads these certificates at start-up, which would hide our share of the time.
const env = { ...process.env };
delete env.NODE_EXTRA_CA_CERTS;

const node = (...args) =>
  execFileSync(process.execPath, args, { cwd: root, env, encoding: 'utf8' });

const asModule = (code) => ['--input-type=module', '-e', code];
const WAYS = {
  '`require`': {
    ours: (more) => ['-e', `require('sigaction');${more}`],
    bare: (more) => ['-e', `0;${more}`],
    beside: '`node -e 0`',
  },
  '`import`': {
    ours: (more) => asModule(`import 'sigaction';${more}`),
    bare: (more) => asModule(`import './bench/programs/empty.mjs';${more}`),
    beside: 'importing an empty module',
  },
};

/** What a whole program pays on every run. */
async function startUpRows(kind, extension) {
  const start = (name) => async () =>
    (await timeEach(1, () => node(`bench/programs/${name}.${extension}`))) / 1e6;
  const ms = await sideBySide(101, {
    main: start('main'),
    hook: start('signal-exit'),
    empty: start('empty'),
  });
  const row = (what, time, limit) =>
    ratioRow(
      `${kind} that only calls ${what}`,
      time,
      'an empty one',
      ms.empty,
      limit,
      (value) => `${digits(value)} ms`,
    );
  return [row('`AtomicLoop.main`', ms.main, 1.9), row('signal-exit', ms.hook)];
}

export async function loadRows() {
  const rows = [
    ...(await startUpRows('an ES module', 'mjs')),
    ...(await startUpRows('a CommonJS program', 'cjs')),
  ];
  for (const [way, { ours, bare, beside }] of Object.entries(WAYS)) {
    const both = (sample) => ({ ours: () => sample(ours), bare: () => sample(bare) });
    const ms = await sideBySide(
      101,
      both(async (args) => (await timeEach(1, () => node(...args('')))) / 1e6),
    );
    const printRss = 'const rss = process.memoryUsage.rss(); console.log(String(rss))';
    const mb = await sideBySide(
      11,
      both((args) => Number(node(...args(printRss))) / 1e6),
    );
    rows.push(
      {
        what: `${way}, time`,
        ours: `${digits(ms.ours)} ms`,
        beside,
        theirs: `${digits(ms.bare)} ms`,
        result: `${(ms.ours / ms.bare).toFixed(2)}×`,
        target: '1.7×',
        met: ms.ours / ms.bare <= 1.7,
      },
      {
        what: `${way}, resident memory`,
        ours: `${digits(mb.ours)} MB`,
        beside,
        theirs: `${digits(mb.bare)} MB`,
        result: `${(mb.ours - mb.bare).toFixed(1)} MB more`,
        target: '5 MB',
        met: mb.ours - mb.bare <= 5,
      },
    );
  }
  return rows;
}
