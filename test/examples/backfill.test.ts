import { join } from 'node:path';

import { DatabaseSync } from '@photostructure/sqlite';
import { expect, test } from 'vitest';

import { Checkpoint } from '../support/checkpoint';
import { eventually, seededRandom, temporaryFolder } from '../support/host';
import { CTRL_C } from '../support/program';
import { example, SUCCESS } from './example';

const ROWS = 3000;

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
  const cursor = () => Checkpoint.read(join(cwd, 'users.db.checkpoint'))?.lastId ?? 0;
  const writes = () => query(cwd, 'SELECT sum(writes) FROM users')[0];
  for (let round = 0; round < 10; round++) {
    const [run, before] = [backfill(40), cursor()];
    await run.printed(new RegExp(`after row ${before} `));
    if (round === 3) await eventually(() => cursor() > before); // a save that nobody asked for
    const enough = writes() + 1 + random() * 30;
    await eventually(() => writes() >= enough);
    run.kill(signal);
    expect(await run.ended).toEqual({ code: null, signal });
    expect(query(cwd, `SELECT count(*) FROM users WHERE id <= ${cursor()} AND writes = 0`)).toEqual(
      [0],
    );
  }
  expect(await backfill(0).ended).toEqual(SUCCESS);
  const [done, most] = query(cwd, 'SELECT count(domain), max(writes) FROM users');
  expect([done, most > 1]).toEqual([ROWS, signal === 'SIGKILL']);
});

test('a stop ends the retries, and the cursor stays before their rows', async () => {
  const run = example('backfill.mjs', ['--failures=100'], { cwd: temporaryFolder() });
  await run.printed(/Starting/);
  run.kill('SIGTERM');
  expect(await run.ended).toEqual({ code: null, signal: 'SIGTERM' });
  expect(run.output).toMatch(/^Starting.*\nSaved row 0\..*\n$/);
});

test('a terminal shows the progress', async () => {
  const run = example('backfill.mjs', [], { cwd: temporaryFolder(), terminal: true });
  await run.printed(/\[Krow \d+ of 5000/);
  run.type(CTRL_C);
  await run.printed(/To resume/);
});
