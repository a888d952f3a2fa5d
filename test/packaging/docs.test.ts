import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

import { expect, test } from 'vitest';

import { Checkpoint } from '../support/checkpoint';
import { eventually, root, stateOf } from '../support/host';
import { CTRL_C, Program } from '../support/program';
import { projectWith, typeErrors } from '../support/type-check';

const PAGES = ['README.md', ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)];
const read = (page: string) => readFileSync(join(root, page), 'utf8');
const codeIn = (page: string) =>
  [...read(page).matchAll(/^```[jt]s\n([^]*?)^```/gm)].map(([, code]) => code);

// The reader's own code, which the docs leave out.
const PLACEHOLDERS = `
  declare const state: Record<string, number>;
  declare const checkpoint: import('sigaction').Checkpoint;
  declare function step(state: object): void;
  declare function reload(): void;
  declare function run(job: string): Promise<string>;
  declare function linksIn(page: string, url: string): string[];
  declare const job: string, jobs: AsyncIterable<string>, files: string[], urls: string[];
  declare const consumer: {
    run(handlers: { eachMessage(payload: { message: { value: Buffer } }): unknown }): Promise<void>;
    disconnect(): Promise<void>;
  };

  declare module 'cli-progress';

  // \`npm run schedulers\` runs its recipes with the real BullMQ, which is not installed here.
  declare module 'bullmq' {
    export class Worker {
      constructor(queue: string, work: (job: { data: string }) => Promise<unknown>, options: object);
      run(): Promise<void>;
      close(): Promise<void>;
    }
  }
`;

test('the code in the README and the docs type-checks', () => {
  const files = PAGES.flatMap((page) =>
    codeIn(page).map((code, index) => {
      // A block that starts with its file's name may be imported by another.
      const [, name = `${page.replace(/\W/g, '-')}-${index}`] =
        /^\/\/ (\S+)\.mjs\n/.exec(code) ?? [];
      return [`${name}.mts`, code];
    }),
  );
  expect(files.length).toBeGreaterThan(10);
  expect(
    typeErrors({ ...Object.fromEntries(files), 'placeholders.d.ts': PLACEHOLDERS }, [
      '--useUnknownInCatchVariables',
      'false',
    ]),
  ).toBe('');
});

const [LOOP, POLL, BLOCK, ...UNTESTED] = codeIn('README.md');

/** Runs code from the README, with a `step` of a millisecond that has `statement` in its middle. */
function runWithStep(code: string, statement = '') {
  const own = `const state = { steps: 0 };
    function step() {
      console.log('begin ' + ++state.steps);
      ${statement}
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
      console.log('end ' + state.steps);
    }`;
  const cwd = projectWith({ 'job.mjs': `${own}\n${code}` });
  return new Program([process.execPath, 'job.mjs'], { cwd });
}

test('the README has only the three programs that are run below', () => {
  expect(UNTESTED).toEqual([]);
});

test("the README's loop runs as it says", async () => {
  const cwd = projectWith({ 'job.mjs': LOOP });
  let steps = 0;
  for (let round = 0; round < 2; round++) {
    const program = new Program([process.execPath, 'job.mjs'], { cwd, terminal: true });
    await program.printed(new RegExp(`At step ${steps}\\. Press Ctrl-C`));
    program.type(CTRL_C);
    expect(await program.ended).toEqual({ code: null, signal: 'SIGINT' });
    ({ steps } = Checkpoint.read(join(cwd, 'sum.checkpoint')));
  }
  let sum = 0;
  for (let step = 1; step <= steps; step++) sum += 1 / step;
  expect(Checkpoint.read(join(cwd, 'sum.checkpoint'))).toEqual({ steps, sum });
});

test("the README's poll prints on USR1, stops on Ctrl-Z, and ends on SIGTERM", async () => {
  const program = runWithStep(POLL);
  await program.printed(/begin 1\n/);
  program.kill('SIGUSR1');
  await program.printed(/{ steps: \d+ }\n/);
  program.kill('SIGTSTP');
  await eventually(() => stateOf(program.pid) === 'T');
  program.kill('SIGCONT');
  program.kill('SIGTERM');
  expect(await program.ended).toEqual({ code: null, signal: 'SIGTERM' });
});

test("the README's critical section finishes its step before SIGTERM kills", async () => {
  const program = runWithStep(BLOCK, "process.kill(process.pid, 'SIGTERM');");
  expect(await program.ended).toEqual({ code: null, signal: 'SIGTERM' });
  expect(program.output).toBe('begin 1\nend 1\n');
});

test("the README's mask holds SIGTERM until it is lifted, and the handler then runs", async () => {
  const program = runWithStep(
    BLOCK,
    "if (state.steps === 2) process.kill(process.pid, 'SIGTERM');",
  );
  expect(await program.ended).toEqual({ code: 0, signal: null });
  expect(program.output).toMatch(/^(begin \d+\nend \d+\n){2,}Got SIGTERM\n$/);
});

test('the reference names every export', () => {
  const names = Object.keys(createRequire(import.meta.url)('sigaction'));
  const reference = read('docs/api.md') + read('docs/posix.md');
  expect(names.filter((name) => !new RegExp(`\\b${name}\\b`).test(reference))).toEqual([]);
});

test.each(PAGES)('the links in %s lead somewhere', (page) => {
  const anchorOf = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  const broken = [...read(page).matchAll(/\]\(([^)#]*)(?:#([^)]*))?\)/g)].filter(
    ([, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      if (!existsSync(join(root, target))) return true;
      return (
        anchor &&
        ![...read(target).matchAll(/^#+ (.*)/gm)].some(
          ([, heading]) => anchorOf(heading) === anchor,
        )
      );
    },
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});
