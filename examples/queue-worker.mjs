// A queue worker that can be stopped at any moment and still does each job exactly once.
import fs from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';

import { watchSignals, WorkerProcessBase } from 'sigaction';

import { readCommandLine } from './command-line.mjs';

const { directory } = readCommandLine({
  program: 'queue-worker.mjs',
  about: `A job is a text file that you move into <directory>/jobs.
Doing it appends its word count to <directory>/results.log.
SIGHUP reloads <directory>/settings.json: { "idleMs", "workMs" }.`,
  operands: { directory: undefined },
});

const DEFAULTS = { idleMs: 1000, workMs: 200 };

class QueueWorker extends WorkerProcessBase {
  settings = DEFAULTS;

  constructor(directory) {
    super({ notice: 'Finishing this job…', forceOnRepeat: true, deadlineMs: 25_000 });
    this.path = (...names) => join(directory, ...names);
  }

  async startup() {
    this.hangUps = watchSignals('SIGHUP', () => this.loadSettings());
    for (const name of ['jobs', 'working', 'done'])
      await fs.mkdir(this.path(name), { recursive: true });
    await this.loadSettings();
  }

  async doWork() {
    const names = (await fs.readdir(this.path('jobs'))).sort();
    if (names.length === 0) await this.loop.sleep(this.settings.idleMs); // a signal ends the sleep
    for (const name of this.loop.over(names)) await this.doJob(name);
  }

  cleanup() {
    this.hangUps.close();
    console.log('Stopped.');
  }

  // Cut off between any two of these lines, the job would be stuck in working/.
  async doJob(name) {
    if (!(await this.claim(name))) return;
    const text = await fs.readFile(this.path('working', name), 'utf8');
    await setTimeout(this.settings.workMs); // stands for slow work
    await fs.appendFile(this.path('results.log'), `${name} ${text.match(/\S+/g)?.length ?? 0}\n`);
    await fs.rename(this.path('working', name), this.path('done', name));
  }

  async claim(name) {
    try {
      await fs.rename(this.path('jobs', name), this.path('working', name));
      return true;
    } catch (error) {
      if (error.code === 'ENOENT') return false; // another worker was quicker
      throw error;
    }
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

await new QueueWorker(directory).run();
