// GNU parallel, stopped while two jobs run and a third waits.
import assert from 'node:assert/strict';

import { environmentOf, unpackOnDemand } from './debian.mjs';
import { launch, show, stopwatch, versionOf } from './observe.mjs';
import { recipe, writeJob } from './recipes.mjs';

export const install = () => environmentOf(unpackOnDemand('parallel'));

async function stop(cwd, command, signal) {
  const journal = writeJob(cwd, 'The job', { stepMs: 3000 });
  const parallel = launch(`${cwd}/log`, 'sh', ['-c', `exec ${command}`], { cwd, detached: true });
  await journal.started(2, parallel);
  const seconds = stopwatch();
  process.kill(-parallel.pid, signal); // to its group, as a terminal does
  assert.notEqual(await parallel.ended(), 0);
  return { journal, outcome: `parallel ended with ${parallel.end} after ${seconds()} s` };
}

export async function check() {
  console.log(versionOf('parallel'));
  const command = recipe('GNU parallel', 'sh');
  for (const signal of ['SIGINT', 'SIGTERM']) {
    const { journal, outcome } = await stop(signal, command, signal);
    journal.assertSaved(2);
    show(`${signal}: both steps finished and saved, the third job never started; ${outcome}`);
  }

  const { journal, outcome } = await stop(
    'default',
    command.replace(/--termseq \S+/, ''),
    'SIGINT',
  );
  assert.equal(journal.count('save'), 0);
  show(`without --termseq, both steps were cut; ${outcome}`);
}
