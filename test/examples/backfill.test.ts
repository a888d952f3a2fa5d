import fs from 'node:fs';
import { join } from 'node:path';

import { DatabaseSync } from '@photostructure/sqlite';
import { expect, test } from 'vitest';

import { openCheckpoint } from '../support/checkpoint';
import { eventually, seededRandom, temporaryFolder } from '../support/host';
import { CTRL_C } from '../support/program';
import { example, SUCCESS } from './example';

const ROWS = 3000;
const SAVED = 'users.db.rows.checkpoint';

function query(cwd: string, sql: string) {
  const database = new DatabaseSync(join(cwd, 'users.db'), { timeout: 60_000 });
  try {
    return Object.values(database.prepare(sql).get());
  } finally {
    database.close();
  }
}

test.each([
  ['SIGTERM', 'each row is done exactly once'],
  ['SIGKILL', 'no row is skipped'],
])('after %s ten times, %s', async (signal) => {
  const [cwd, random] = [temporaryFolder(), seededRandom(97)];
  const backfill = (ms) =>
    example('backfill.mjs', [`--rows=${ROWS}`, `--latency=${ms}`, '--failures=0'], { cwd });
  const saved = () => fs.existsSync(join(cwd, SAVED)) && fs.readFileSync(join(cwd, SAVED), 'hex');
  const writes = () => query(cwd, 'SELECT sum(writes) FROM users')[0];
  for (let round = 0; round < 10; round++) {
    const run = backfill(40);
    await run.printed(/Starting with/);
    const before = saved();
    if (round === 3) await eventually(() => saved() !== before); // a save that nobody asked for
    const enough = writes() + 1 + random() * 30;
    await eventually(() => writes() >= enough);
    run.kill(signal);
    expect(await run.ended).toEqual({ code: null, signal });
  }
  expect(await backfill(0).ended).toEqual(SUCCESS);
  const [done, most] = query(cwd, 'SELECT count(domain), max(writes) FROM users');
  expect([done, most > 1]).toEqual([ROWS, signal === 'SIGKILL']);
});

test('a stop ends the retries, and their rows are not done', async () => {
  const run = example('backfill.mjs', ['--failures=100'], { cwd: temporaryFolder() });
  await run.printed(/Starting/);
  run.kill('SIGTERM');
  expect(await run.ended).toEqual({ code: null, signal: 'SIGTERM' });
  expect(run.output).toMatch(/^Starting.*\nSaved 0 rows\..*\n$/);
});

test('a terminal shows the progress', async () => {
  const run = example('backfill.mjs', [], { cwd: temporaryFolder(), terminal: true });
  await run.printed(/row \d+ of 5000/);
  run.type(CTRL_C);
  await run.printed(/To resume/);
});

test('it goes on from the cursor that an earlier release has saved', async () => {
  const cwd = temporaryFolder();
  openCheckpoint({}, cwd, 'users.db.checkpoint').checkpoint.save({ lastId: 7 });
  const run = example('backfill.mjs', ['--rows=10', '--failures=0'], { cwd });
  expect(await run.ended).toEqual(SUCCESS);
  expect(query(cwd, 'SELECT min(id), count(*) FROM users WHERE writes = 1')).toEqual([8, 3]);
});
