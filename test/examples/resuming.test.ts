// The recipes for a large file and for an operator, and the manual's own check of a job.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';

import { beforeEach, expect, test } from 'vitest';

import { recipe } from '../hosts/schedulers/recipes.mjs';
import { childEnvironment } from '../support/program';
import { projectWith } from '../support/type-check';

const JOB = recipe('Save and resume', 'js', 'docs/guide.md').replace('concurrency: 4,', '');
const LARGE_FILE = recipe('A large file, with the results in order', 'js');

let cwd: string;

beforeEach(() => {
  cwd = projectWith({});
});

/** Runs code on `files`, which has a letter for each. The step of `failsAt` throws. */
function node(code: string, files: string, failsAt = '') {
  const own = `const files = [...'${files}'];
    async function run(file) {
      if (file === '${failsAt}') throw new Error('bad file');
      return file.toUpperCase();
    }`;
  fs.writeFileSync(join(cwd, 'job.mjs'), `${own}\n${code}`);
  fs.writeFileSync(join(cwd, 'input.ndjson'), files.replace(/./g, '"$&"\n'));
  return spawnSync(process.execPath, ['job.mjs'], { cwd }).status;
}

const shell = (heading: string) =>
  String(execFileSync('sh', ['-c', recipe(heading, 'sh')], { cwd, env: childEnvironment() }));
const results = () => fs.readFileSync(join(cwd, 'results.csv'), 'utf8').match(/[A-Z]/g).join('');

const BY_HAND = LARGE_FILE.replace('results.ndjson', 'results.csv').replace(
  'concurrency: 8',
  'concurrency: 1',
);

test('a large file that is exported again with the same size is refused, and the right one resumes', () => {
  expect([node(BY_HAND, 'abcde', 'c'), results()]).toEqual([1, 'AB']);
  expect([node(BY_HAND, 'edcba'), results()]).toEqual([1, 'AB']);
  expect([node(BY_HAND, 'abcde'), results()]).toEqual([0, 'ABCDE']);
});

test('a bad item is skipped by taking it out of the list', () => {
  expect([node(JOB, 'abcde', 'c'), node(JOB, 'abde', 'c'), results()]).toEqual([1, 0, 'ABDE']);
});

test.each([
  ['checkpoint.each', JOB, /^{}\n *2\n$/],
  ['its own saves', BY_HAND, /^{ lines: 2 }\n$/],
])(
  'with %s, an operator sees how far it has got, goes back, and starts again',
  (_, job, progress) => {
    expect(node(job, 'abcde', 'c')).toBe(1);
    expect(shell('How far it has got')).toMatch(progress);
    shell('Keeping an older state');
    expect([node(job, 'abcde'), results()]).toEqual([0, 'ABCDE']);

    shell('Going back to it');
    expect([node(job, 'abcde', 'd'), results()]).toEqual([1, 'ABC']);

    shell('Starting again');
    expect([node(job, 'xy'), results()]).toEqual([0, 'XY']);
  },
);

test.each([
  ['passes a job with an output', JOB, 0, /The same result/],
  [
    'fails one that appends',
    `import fs from 'node:fs';\n${JOB}`.replace(
      "checkpoint.output('results.csv')",
      "{ write: (text) => fs.appendFileSync('results.csv', text) }",
    ),
    1,
    /deep-equal/,
  ],
])('"Kill it and compare" %s', (_, job, status, printed) => {
  const own = `const files = Array.from({ length: 40 }, (_, index) => index);
    const run = (file) => new Promise((resolve) => setTimeout(resolve, 20, -file));`;
  fs.writeFileSync(
    join(cwd, 'job.mjs'),
    `${own}\n${job.replace("'job.checkpoint'", '$&, { everyMs: 200 }')}`,
  );
  // Seeded, so that the kills come in the middle of the work.
  const check = recipe('Kill it and compare', 'js', 'docs/testing.md').replace(
    'Math.random()',
    '0.9',
  );
  fs.writeFileSync(join(cwd, 'check.mjs'), check);
  const run = spawnSync(process.execPath, ['check.mjs'], {
    cwd,
    env: childEnvironment(),
    encoding: 'utf8',
  });
  expect(run.stdout + run.stderr).toMatch(printed);
  expect(run.status).toBe(status);
});
