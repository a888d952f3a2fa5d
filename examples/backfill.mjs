// Fills a new column of a SQLite table from a slow service, several rows at once, and can be resumed.
import { setTimeout } from 'node:timers/promises';

import { AtomicLoop, Checkpoint } from 'sigaction';

import { openCheckpoint } from './checkpoint.mjs';
import { fail, readCommandLine } from './command-line.mjs';

const flags = readCommandLine({
  program: 'backfill.mjs',
  about: `Looks up the domain of each user in a SQLite database, which it makes if there is none.
Ctrl-C saves which rows are done, and the same command does the rest.
The service takes up to --latency milliseconds, and --failures in 100 of its calls fail.`,
  flags: { database: 'users.db', rows: 5000, lanes: 8, latency: 30, failures: 2 },
});
if (flags.lanes === 0) fail('--lanes must be at least 1, not 0.', 2);

const checkpoint = openCheckpoint(`${flags.database}.rows.checkpoint`, { everyMs: 1000 });
// An earlier release of this program saved a cursor, under another name.
const { lastId = 0 } = Checkpoint.read(`${flags.database}.checkpoint`) ?? {};

// This package is node:sqlite for Node 20, which lacks it.
const { DatabaseSync } = await import('@photostructure/sqlite');
const database = new DatabaseSync(flags.database);
database.exec(`
  PRAGMA journal_mode = WAL;
  PRAGMA synchronous = FULL; -- a row must be on the disk before it is saved as done
  CREATE TABLE IF NOT EXISTS users (id INTEGER PRIMARY KEY, email TEXT, domain TEXT, writes DEFAULT 0);
  WITH RECURSIVE ids (id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM ids LIMIT ${flags.rows})
    INSERT INTO users (id, email) SELECT id, 'user@' || id || '.example' FROM ids
    WHERE NOT EXISTS (SELECT * FROM users)`);
const page = database.prepare('SELECT id, email FROM users WHERE id > ? ORDER BY id LIMIT 500');
const update = database.prepare('UPDATE users SET domain = ?, writes = writes + 1 WHERE id = ?');
const { total } = database.prepare('SELECT count(*) AS total FROM users WHERE id > ?').get(lastId);

function* rowsAfter(id) {
  for (let rows; (rows = page.all(id)).length > 0; id = rows.at(-1).id) yield* rows;
}

/** Stands for a call over the network. */
async function lookUp(email) {
  await setTimeout(Math.random() * flags.latency);
  if (Math.random() * 100 < flags.failures) throw new Error('the service is busy');
  return email.split('@')[1];
}

async function withRetries(loop, action) {
  for (let waitMs = 100; ; waitMs *= 2) {
    try {
      return await action();
    } catch (error) {
      if (waitMs > 10_000) throw error;
      // After a stop the sleep ends at once, so going on would hammer the service. The loop's own
      // abort gives the row up: `each` takes it as a stop, and leaves the row for the next run.
      if (!(await loop.sleep(waitMs))) throw loop.abortSignal.reason;
    }
  }
}

function showProgress() {
  if (process.stdout.isTTY) process.stdout.write(`row ${checkpoint.count} of ${total}\r`);
}

await AtomicLoop.main(async (loop) => {
  const migrate = async ({ id, email }) =>
    update.run(await withRetries(loop, () => lookUp(email)), id);
  console.log(`Starting with ${checkpoint.count} of ${total} rows done. Ctrl-C is safe.`);
  const options = { concurrency: flags.lanes, key: ({ id }) => id, onDone: showProgress };
  const finished = await checkpoint.each(loop, rowsAfter(lastId), migrate, options);
  database.close();
  console.log(
    finished
      ? `All ${total} rows are done.`
      : `Saved ${checkpoint.count} rows. To resume, run it again.`,
  );
});
