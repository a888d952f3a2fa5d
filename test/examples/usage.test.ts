import fs from 'node:fs';

import { describe, expect, test } from 'vitest';

import { temporaryFolder } from '../support/host';
import { example } from './example';

async function outcomeOf(name: string, args: string[]) {
  const cwd = temporaryFolder();
  const run = example(name, args, { cwd });
  const { code } = await run.ended;
  expect(run.output).toContain(`Usage: node examples/${name}`);
  expect(run.output).not.toMatch(/^ +at /m);
  expect(fs.readdirSync(cwd)).toEqual([]);
  return { code, firstLine: run.output.split('\n')[0] };
}

describe.each([
  'ising.mjs',
  'backfill.mjs',
  'checksum.mjs',
  'queue-worker.mjs',
  'sweep/local.mjs',
  'sweep/submit.mjs',
  'sweep/task.mjs',
  'sweep/gather.mjs',
])('%s', (name) => {
  test('--help gives the usage, and makes no file', async () => {
    expect((await outcomeOf(name, ['--help'])).code).toBe(0);
  });

  test('an unknown flag is named above the usage', async () => {
    expect(await outcomeOf(name, ['--fast'])).toEqual({
      code: 2,
      firstLine: expect.stringContaining('--fast'),
    });
  });
});

test.each([
  ['ising.mjs', ['--sweeps', 'many'], '"many"'],
  ['ising.mjs', ['--seed'], '--seed'],
  ['ising.mjs', ['--checkpoint', ''], '--checkpoint'],
  ['ising.mjs', ['extra'], '"extra"'],
  ['checksum.mjs', [], '<directory>'],
  ['checksum.mjs', ['.', 'SUMS', 'extra'], '"extra"'],
  ['queue-worker.mjs', ['--concurrency=1.5', 'queue'], '"1.5"'],
  ['queue-worker.mjs', ['--concurrency=-2', 'queue'], '"-2"'],
  ['queue-worker.mjs', [], '<directory>'],
  ['queue-worker.mjs', [''], '<directory>'],
])('%s %j names %s above the usage', async (name, args, named) => {
  expect(await outcomeOf(name, args)).toEqual({
    code: 2,
    firstLine: expect.stringContaining(named),
  });
});
