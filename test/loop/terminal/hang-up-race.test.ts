// A terminal can hang up between any two system calls, also while Node makes stdout and stderr.
import { expect, test } from 'vitest';

import { needsStrace } from '../../support/checkpoint';
import { inBash, start } from '../../support/child';

const job = ({ AtomicLoop, say, turn, data }) => {
  AtomicLoop.main(async () => {
    if (data.dies) process.kill(process.pid, 'SIGKILL');
    await turn();
    say('finished');
    process.kill(process.pid, 'SIGKILL');
  });
};

/** The number of `ioctl` calls that the job has made. With `from`, that call and all later ones fail. */
async function run(said: string[], from?: number) {
  const fault = from === undefined ? '' : `-e inject=ioctl:error=EIO:when=${from}+`;
  const command = inBash(`exec strace -qqq -o "$TEST_FOLDER/calls" -e trace=ioctl ${fault} "$@"`);
  const child = start(job, { command, terminal: true, data: { dies: said.length === 0 } });
  await child.ends(said, 'SIGKILL');
  return child.read('calls').match(/^ioctl/gm).length;
}

test('a hang-up at any moment of a first step does not cut it', async (context) => {
  needsStrace(context);
  const [before, after] = [await run([]), await run(['finished'])];
  expect(after).toBeGreaterThan(before);
  for (let from = before + 1; from <= after; from++) await run(['finished'], from);
});
