// The Docker recipe and its traps. It runs inside the guest.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';

import { outputOf, show, versionOf } from '../schedulers/observe.mjs';
import { recipe } from '../schedulers/recipes.mjs';
import { assertCut, assertSaved, childHadItsTime, makeImage, MOUNTS, newJob } from './jobs.mjs';

const COMMAND = recipe('Docker', 'dockerfile');
const RUN = ['run', '--network=none', ...MOUNTS.map((path) => `--volume=${path}:${path}`)];
const STEP = { stepMs: 5000, inChild: true };
const HANGS = { stepMs: 1e9 };

const docker = (...args) => outputOf('docker', args);

/** Starts a container, stops it once `started` has resolved, and returns its status and its log. */
async function startAndStop(command, flags, started) {
  makeImage('job', command);
  const id = docker(...RUN, '--detach', ...flags, 'job');
  await started();
  docker('stop', id);
  const log = spawnSync('docker', ['logs', id], { encoding: 'utf8' }).stderr;
  return { status: Number(docker('wait', id)), log };
}

// A case whose step is to be cut has one that never ends, so that no race decides it.
const CASES = [
  { what: 'the recipe', status: 143 },
  {
    what: 'a step of 15 s, with --stop-timeout',
    flags: ['--stop-timeout=120'],
    work: { stepMs: 15_000 },
    status: 143,
  },
  {
    what: 'a step that hangs, with the deadline',
    heading: 'Docker',
    work: HANGS,
    status: 143,
    says: /the deadline ends the job/,
  },
  {
    what: 'a string, with --init',
    command: 'CMD node job.mjs',
    flags: ['--init'],
    work: HANGS,
    status: 143,
  },
  { what: 'a string with exec', command: 'CMD exec node job.mjs', flags: ['--init'], status: 143 },
  {
    what: 'npm start, with stopWithParent',
    script: 'node job.mjs',
    heading: 'npm run',
    work: HANGS,
    status: 1,
  },
  { what: 'npm start, with exec', script: 'exec node job.mjs', status: 1 },
  { what: '--pids-limit 20', flags: ['--pids-limit=20'], status: 143 },
];

async function checkCase({ what, heading = 'The job', work = STEP, script, flags = [], ...rest }) {
  const journal = newJob(heading, work);
  const {
    command = script ? 'CMD ["npm", "--no-update-notifier", "start"]' : COMMAND,
    says = /^/,
  } = rest;
  writeFileSync('/srv/package.json', JSON.stringify({ scripts: { start: script } }));
  const { status, log } = await startAndStop(command, flags, () => journal.started());
  (work === HANGS ? assertCut : assertSaved)(journal);
  assert.equal(status, rest.status, log);
  assert.match(log, says);
  show(
    `${what}: ${work === HANGS ? 'the step was cut' : 'the step finished and saved'}; ${status}`,
  );
}

export async function check() {
  outputOf('systemctl', ['start', 'docker']);
  console.log(versionOf('docker'));
  for (const each of CASES) await checkCase(each);

  for (const hasGrace of [false, true]) {
    assert.equal(
      await childHadItsTime(hasGrace, (started) => startAndStop(COMMAND, [], started)),
      hasGrace,
    );
    show(
      hasGrace
        ? 'with graceMs, a slow child had its time'
        : 'at the deadline, a slow child was killed at once',
    );
  }

  // The limit leaves room for Node's own threads, and for none of the package's.
  newJob('The job', HANGS);
  const count = "import fs from 'node:fs'; console.log(fs.readdirSync('/proc/self/task').length)";
  writeFileSync('/srv/count.mjs', count);
  const limit = docker(...RUN, 'job', 'node', 'count.mjs');
  const { stderr } = spawnSync('docker', [...RUN, `--pids-limit=${limit}`, 'job'], {
    encoding: 'utf8',
    timeout: 100_000,
    killSignal: 'SIGKILL',
  });
  assert.match(stderr, /EAGAIN.*a thread could not start/);
  show(`--pids-limit ${limit}: the error said that a thread could not start`);
}
