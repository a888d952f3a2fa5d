import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';

import { expect, test } from 'vitest';

import { eventually, stateOf, temporaryFolder } from '../support/host';
import { example, FAILURE, oldCheckpoint, SUCCESS } from './example';

test('obeys each signal, resumes, and writes a manifest that checks', async () => {
  const cwd = temporaryFolder();
  fs.mkdirSync(join(cwd, 'tree/inner'), { recursive: true });
  const names = ['a', 'b b', 'back\\slash', 'inner/é', 'line\nbreak'];
  for (const name of names) fs.writeFileSync(join(cwd, 'tree', name), name);
  // A sparse file, too large to finish.
  const large = join(cwd, 'tree/z');
  fs.writeFileSync(large, '');
  fs.truncateSync(large, 2 ** 40);

  const first = example('checksum.mjs', ['tree', 'tree/SUMS'], { cwd });
  await first.printed(/Checksumming/);
  do first.kill('SIGUSR1');
  while ((await first.printed(/(\d+) files done/))[1] !== '5');
  first.kill('SIGUSR2');
  await first.printed(/Saved 5/);
  first.kill('SIGTSTP');
  await first.printed(/Saved 5/);
  await eventually(() => stateOf(first.pid) === 'T');
  first.kill('SIGCONT');
  first.kill('SIGQUIT');
  await first.printed(/Saved 5[^]*To resume/);
  expect(await first.ended).toEqual({ code: null, signal: 'SIGQUIT' });

  fs.truncateSync(large, 3_000_000);
  fs.writeFileSync(join(cwd, 'tree/a'), 'changed between the runs');
  const second = example('checksum.mjs', ['tree', 'tree/SUMS'], { cwd });
  expect(await second.ended).toEqual(SUCCESS);
  expect(second.output).toMatch(/with 5 files known[^]*Wrote 6/);
  const checker = process.platform === 'linux' ? ['sha256sum'] : ['shasum', '-a', '256'];
  const report = execFileSync(checker[0], [...checker.slice(1), '--strict', '-c', 'tree/SUMS'], {
    cwd,
  });
  expect(String(report).match(/: OK$/gm)).toHaveLength(6);
});

test("opens the first release's checkpoint", async () => {
  const cwd = temporaryFolder();
  fs.copyFileSync(oldCheckpoint('checksum'), join(cwd, 'SHA256SUMS.checkpoint'));
  const run = example('checksum.mjs', ['.'], { cwd });
  expect(await run.ended).toEqual(SUCCESS);
  expect(run.output).toMatch(/with 2 files known[^]*Wrote 0/);
  expect(fs.readdirSync(cwd)).toEqual(['SHA256SUMS']);
});

test('what a killed save has left stays out of the manifest', async () => {
  const cwd = temporaryFolder();
  for (const name of ['a', 'SHA256SUMS.checkpoint.0123456789abcdef.tmp'])
    fs.writeFileSync(join(cwd, name), '');
  expect(await example('checksum.mjs', ['.'], { cwd }).ended).toEqual(SUCCESS);
  expect(fs.readFileSync(join(cwd, 'SHA256SUMS'), 'utf8')).toMatch(/^\w{64} {2}\.\/a\n$/);
});

/** Starts it on a sparse file that is too large to finish. */
async function startEndlessRun(cwd: string) {
  fs.mkdirSync(join(cwd, 'tree'));
  fs.writeFileSync(join(cwd, 'tree/large'), '');
  fs.truncateSync(join(cwd, 'tree/large'), 2 ** 40);
  const run = example('checksum.mjs', ['tree'], { cwd });
  await run.printed(/Checksumming/);
  do run.kill('SIGUSR1');
  while ((await run.printed(/reading (.*)\n/))[1] !== 'tree/large');
  return run;
}

test('if it cannot save, USR2 says so and goes on, and Ctrl-C says so and ends', async () => {
  const cwd = temporaryFolder();
  const run = await startEndlessRun(cwd);
  fs.mkdirSync(join(cwd, 'SHA256SUMS.checkpoint'));
  for (const signal of ['SIGUSR2', 'SIGINT']) {
    run.kill(signal);
    await run.printed(/Cannot save the checkpoint: .*SHA256SUMS/);
  }
  expect(await run.ended).toEqual(FAILURE);
  expect(run.output).not.toMatch(/Skipped|Saved|To resume|Wrote/);
});

test('a manifest that cannot be written loses no checksum', async () => {
  const cwd = temporaryFolder();
  fs.mkdirSync(join(cwd, 'SUMS'));
  fs.writeFileSync(join(cwd, 'a'), 'a');
  const run = example('checksum.mjs', ['.', 'SUMS'], { cwd });
  expect(await run.ended).toEqual(FAILURE);
  expect(run.output).toMatch(/Saved 1 checksums/);
  expect(run.output).toMatch(/Cannot write SUMS: EISDIR/);
});

test('a second run for one manifest is refused', async () => {
  const cwd = temporaryFolder();
  await startEndlessRun(cwd);
  const second = example('checksum.mjs', ['tree'], { cwd });
  expect((await second.printed(/.*\n/))[0]).toMatch(/Another run is using/);
  expect(await second.ended).toEqual(FAILURE);
});

test.each(['SIGINT', 'SIGTERM'])('on %s it saves, and dies by that signal', async (signal) => {
  const cwd = temporaryFolder();
  const run = await startEndlessRun(cwd);
  run.kill(signal);
  expect(await run.ended).toEqual({ code: null, signal });
  expect(fs.readdirSync(cwd)).toEqual(['SHA256SUMS.checkpoint', 'tree']);
});
