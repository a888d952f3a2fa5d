// The queue worker's lock, where the flock command lets it down.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { beforeEach, expect, test } from 'vitest';

import { needsLinux, root, temporaryFolder } from '../support/host';
import { Program } from '../support/program';
import { FAILURE, SUCCESS } from './example';

let cwd: string;

beforeEach((context) => {
  needsLinux(context, 'the flock command');
  cwd = temporaryFolder();
});

/** Takes a lock with a PATH on which `flock` is this script, or is missing. */
function runWithFlock(script?: string) {
  if (script) writeFileSync(join(cwd, 'flock'), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  const code = `import('${root}/examples/lock.mjs').then(({ tryLock }) => tryLock('job.lock')())`;
  return new Program([process.execPath, '-e', code], { cwd, env: { PATH: cwd } });
}

test.each([
  ['is missing', undefined, /flock ENOENT/],
  ['fails', 'echo Function not implemented >&2; exit 1', /Function not implemented/],
])('if flock %s, locking fails with the reason', async (_, script, reason) => {
  const run = runWithFlock(script);
  expect(await run.ended).toEqual(FAILURE);
  expect(run.output).toMatch(reason);
});

test.each([
  ['a signal for the whole job kills flock', 'kill -TERM $$'],
  ['the last owner removes the file meanwhile', '/bin/rm job.lock'],
])('if %s, it locks again', async (_, mishap) => {
  const real = String(execFileSync('sh', ['-c', 'command -v flock'])).trim();
  const run = runWithFlock(
    `echo >> calls; [ -e once ] || { : > once; ${mishap}; }; exec ${real} "$@"`,
  );
  expect(await run.ended).toEqual(SUCCESS);
  expect(readFileSync(join(cwd, 'calls'), 'utf8')).toBe('\n\n');
});
