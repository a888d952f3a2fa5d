// A queue worker that finishes its jobs when it is asked to stop. Any number can share a queue.
//
// SIGKILL cannot wait for the job, so the next worker does that one again. The work may thus run
// twice, but each job gets one line of results, as long as no two jobs have the same name.
import { existsSync } from 'node:fs';
import fs from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';

import { watchSignals, WorkerProcessBase } from 'sigaction';

import { fail, readCommandLine } from './command-line.mjs';
import { tryLock } from './lock.mjs';

const { directory, concurrency } = readCommandLine({
  program: 'queue-worker.mjs',
  about: `A job is a text file that you move into <directory>/jobs.
Doing it appends its word count to <directory>/results.log, and moves it to done/ or failed/.
--concurrency is how many jobs this worker does at once.
SIGHUP reloads <directory>/settings.json: { "idleMs", "workMs" }.`,
  flags: { concurrency: 1 },
  operands: { directory: undefined },
});
if (concurrency === 0) fail('--concurrency must be at least 1, not 0.', 2);

const DEFAULTS = { idleMs: 1000, workMs: 200 };

class QueueWorker extends WorkerProcessBase {
  settings = DEFAULTS;
  tookAJob = false;

  constructor(directory, concurrency) {
    // The deadline fits Docker's 10 s.
    super({ notice: 'Finishing the jobs under way…', deadlineMs: 8_000 });
    this.path = (...names) => join(directory, ...names);
    this.concurrency = concurrency;
  }

  async startup() {
    this.hangUps = watchSignals('SIGHUP', () => this.loadSettings());
    for (const name of ['jobs', 'working', 'done', 'failed', 'locks'])
      await fs.mkdir(this.path(name), { recursive: true });
    await this.loadSettings();
  }

  doWork() {
    return this.loop.each(this.jobNames(), (name) => this.tryJob(name), {
      concurrency: this.concurrency,
      onLate: () => {}, // a name that comes after the stop claims nothing: its job stays in the queue
    });
  }

  /** Lists the queue again and again, so that a free lane need not wait for a slow job to end. */
  async *jobNames() {
    do {
      this.tookAJob = false;
      for (const folder of ['working', 'jobs']) yield* (await fs.readdir(this.path(folder))).sort();
    } while (this.tookAJob || (await this.loop.sleep(this.settings.idleMs))); // a signal ends the sleep
  }

  cleanup() {
    this.hangUps.close();
    console.log('Stopped.');
  }

  /** Does nothing if another lane or worker has the job, or has done it. */
  async tryJob(name) {
    const unlock = tryLock(this.path('locks', name));
    if (!unlock) return;
    try {
      const abandoned = existsSync(this.path('working', name)); // its worker's lock has gone
      if (!abandoned && !existsSync(this.path('jobs', name))) return;
      this.tookAJob = true;
      if (!abandoned) await this.move(name, 'jobs', 'working');
      await this.doJob(name, abandoned);
    } finally {
      unlock();
    }
  }

  async doJob(name, abandoned) {
    let line;
    try {
      line = `${name} ${await this.countWords(name)}\n`;
    } catch (error) {
      console.error(`The job ${name} failed: ${error.message}`);
      return this.move(name, 'working', 'failed');
    }
    const recorded = abandoned && (await this.isRecorded(line));
    try {
      if (!recorded) await fs.appendFile(this.path('results.log'), line);
    } catch (error) {
      await this.move(name, 'working', 'jobs'); // a full disk is not the job's fault
      throw error;
    }
    await this.move(name, 'working', 'done');
  }

  async countWords(name) {
    const text = await fs.readFile(this.path('working', name), 'utf8');
    await setTimeout(this.settings.workMs); // stands for slow work
    return text.match(/\S+/g)?.length ?? 0;
  }

  async isRecorded(line) {
    const log = this.path('results.log');
    return existsSync(log) && `\n${await fs.readFile(log, 'utf8')}`.includes(`\n${line}`);
  }

  move(name, from, to) {
    return fs.rename(this.path(from, name), this.path(to, name));
  }

  async loadSettings() {
    try {
      const settings = {
        ...DEFAULTS,
        ...JSON.parse(await fs.readFile(this.path('settings.json'), 'utf8')),
      };
      for (const [key, ms] of Object.entries(settings)) {
        if (!(key in DEFAULTS && typeof ms === 'number' && ms >= 0))
          throw new Error(`bad setting ${key}: ${ms}`);
      }
      this.settings = settings;
    } catch (error) {
      if (error.code !== 'ENOENT') console.error(`Ignored settings.json: ${error.message}`);
    }
    console.log(`Settings: ${JSON.stringify(this.settings)}`);
  }
}

try {
  await new QueueWorker(directory, concurrency).run();
} catch (error) {
  fail(`The worker cannot go on: ${error.message}`);
}
