// GNU timeout, which every Debian has.
import assert from 'node:assert/strict';

import { launch, show, stopwatch, versionOf } from './observe.mjs';
import { recipe, writeJob } from './recipes.mjs';

export const install = () => ({});

export async function check() {
  console.log(versionOf('timeout'));
  const journal = writeJob('.', 'The job', { stepMs: 3000 });
  const seconds = stopwatch();
  const timeout = launch('log', 'sh', ['-c', `exec ${recipe('timeout', 'sh')}`]);
  await journal.started(1, timeout);
  assert.equal(await timeout.ended(), 124);
  journal.assertSaved();
  show(`time ran out: the step finished and saved, and the status was 124 after ${seconds()} s`);
}
