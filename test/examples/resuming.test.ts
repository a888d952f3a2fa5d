// The recipes for a new version of a job and for its operator, and the manual's own check of a job.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';

import { beforeEach, expect, test } from 'vitest';

import { recipe } from '../hosts/schedulers/recipes.mjs';
import { childEnvironment } from '../support/program';
import { projectWith } from '../support/type-check';

const JOB = recipe('Write the results', 'js', 'docs/guide.md');

let cwd: string;

beforeEach(() => {
  cwd = projectWith({});
});

/** Runs code on `files`, which has a letter for each. The step of `failsAt` throws. */
function node(code: string, files: string, failsAt = '', ...args: string[]) {
  const own = `const files = [...'${files}'];
    async function run(file) {
      if (file === '${failsAt}') throw new Error('bad file');
      return file.toUpperCase();
    }`;
  fs.writeFileSync(join(cwd, 'job.mjs'), `${own}\n${code}`);
  return spawnSync(process.execPath, ['job.mjs', ...args], { cwd }).status;
}

const shell = (heading: string) =>
  String(execFileSync('sh', ['-c', recipe(heading, 'sh')], { cwd, env: childEnvironment() }));
const results = () => fs.readFileSync(join(cwd, 'results.csv'), 'utf8').match(/[A-Z]/g).join('');

test("a new version takes over the old one's state and output, and refuses a list that has lost a file", () => {
  const next = recipe('A new version of the job', 'js');
  expect([node(JOB, 'abc', 'c'), results()]).toEqual([1, 'AB']);
  expect([node(next, 'acde'), results()]).toEqual([1, 'AB']);
  expect([node(next, 'abcde', 'e'), results()]).toEqual([1, 'ABCD']);
  expect([node(next, 'abcxde'), node(next, 'abcxde'), results()]).toEqual([0, 0, 'ABCXDE']);
  expect([node(next, 'abcde'), results()]).toEqual([1, 'ABCXDE']);
});

test('an operator sees how far it has got, skips an item, goes back, and starts again', () => {
  const skip = recipe('Skipping a bad item', 'js');
  expect([node(JOB, 'abcde', 'c'), shell('How far it has got')]).toEqual([1, '3\n']);
  shell('Keeping an older state');

  expect([node(skip, 'abcde', '', 'a'), node(skip, 'abcde', '', 'c')]).toEqual([1, 0]);
  expect([node(JOB, 'abcde', 'c'), results()]).toEqual([0, 'ABDE']);

  shell('Going back to it');
  expect([node(JOB, 'abcde'), results()]).toEqual([0, 'ABCDE']);

  shell('Starting again');
  expect([node(JOB, 'xy'), results()]).toEqual([0, 'XY']);
});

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
    `${own}\n${job.replace('job: files', '$&, everyMs: 200')}`,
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
