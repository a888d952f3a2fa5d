// What the checks inside the guest share.
import assert from 'node:assert/strict';
import fs from 'node:fs';

import { Checkpoint } from 'sigaction';

import { outputOf, textOf, until } from '../schedulers/observe.mjs';
import { writeJob } from '../schedulers/recipes.mjs';

/** Importing Node into an image would take minutes, so containers get these folders of the guest. */
export const MOUNTS = ['/usr', '/etc/passwd', '/work', '/srv'];

/** Makes an image of little but links. `command` is a Dockerfile's CMD line. */
export function makeImage(name, command) {
  const script = `cd "$(mktemp -d)" && ln -s usr/bin usr/lib usr/lib64 . && cp /bin/busybox sleep &&
    tar -c . | docker import --change "$1" --change 'WORKDIR /srv' - "$0"`;
  outputOf('sh', ['-c', script, name, command.trim()]);
}

/** Makes /srv a new project with the job under `heading`, and returns its journal. */
export function newJob(heading, work) {
  fs.rmSync('/srv', { recursive: true, force: true });
  return writeJob('/srv', heading, work);
}

/** Throws unless the job has finished each step, and its checkpoint has them all. */
export function assertSaved(journal) {
  journal.assertSaved();
  assert.deepEqual(Checkpoint.read('/srv/job.checkpoint'), { steps: journal.count('end') });
}

export function assertCut(journal) {
  assert.equal(journal.runs[0].words, 'start');
  assert.equal(Checkpoint.read('/srv/job.checkpoint'), undefined);
}

/**
 * The recipe for a slow child, with or without its grace. `stop` gets a function that waits for the
 * child's start. Returns whether the child has had the two seconds that it needs after SIGTERM.
 */
export async function childHadItsTime(hasGrace, stop) {
  const edit = (code) =>
    code.replace("'gzip'", "'./slow'").replace(hasGrace ? '' : /graceMs: \w+,/, '');
  newJob('A child that needs time to end', { edit });
  const slow = `#!/bin/sh
    trap 'sleep 2; echo whole >child; exit' TERM; echo started >child; while :; do sleep 0.2; done`;
  fs.writeFileSync('/srv/slow', slow, { mode: 0o755 });
  await stop(() => until('the child', () => textOf('/srv/child') === 'started\n'));
  return textOf('/srv/child') === 'whole\n';
}
