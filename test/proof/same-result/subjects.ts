// Every program that resumes. Those of the manual are found in it, so a new one is tested unasked.
import fs from 'node:fs';
import { join } from 'node:path';

import { DatabaseSync } from '@photostructure/sqlite';

import { recipe } from '../../hosts/schedulers/recipes.mjs';
import { root } from '../../support/host';
import { ITEMS, type Subject } from './runs';

const numbered = <T>(make: (index: number) => T) =>
  Array.from({ length: ITEMS }, (_, index) => make(index));

export function fromCode(code: string): Subject {
  // supervisors.md says that its programs take these lines from "The job".
  const opening = code.includes('new Checkpoint')
    ? ''
    : `import { Checkpoint } from 'sigaction';\n${recipe('The job', 'js')
        .match(/^const .*\n/gm)
        .join('')}`;
  const input = numbered((index) => `"row ${index}"\n`).join('');
  return {
    files: { 'job.mjs': opening + code, 'input.ndjson': input },
    args: ['job.mjs'],
    isEndless: /while \(loop\.run\)|SignalHandler/.test(code),
    outlivesRepeats: !code.includes('AtomicLoop.main'),
    hasOutput: code.includes('.output('),
    isUnordered: code.includes('.each('),
  };
}

const PAGES = ['README.md', ...fs.readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)];

export const IN_THE_MANUAL = PAGES.flatMap((page) =>
  fs
    .readFileSync(join(root, page), 'utf8')
    .split(/^(?=##+ )/m)
    .flatMap((section) =>
      [...section.matchAll(/^```(?:[jt]s|javascript|typescript|mjs)\n([^]*?)^```/gm)]
        .filter(([, code]) => /checkpoint/i.test(code))
        .map(([, code]) => ({ name: `${page}: ${/^#+ (.*)/.exec(section)[1]}`, code, section })),
    ),
);

const example = (name: string, args: string, more: Partial<Subject> = {}): [string, Subject] => [
  name,
  { files: {}, args: [join(root, 'examples', name), ...args.split(' ')], ...more },
];

const textFiles = (folder: string) =>
  Object.fromEntries(numbered((index) => [`${folder}/${index}`, 'word '.repeat(index)]));

export const EXAMPLES = [
  example('ising.mjs', `--sweeps=${2 * ITEMS}`, {
    resultIn: (_, printed) => printed.match(/Energy.*|Final.*/g),
  }),
  example('sweep/local.mjs', `--points=3 --threads=2 --sweeps=${ITEMS}`),
  example('sweep/task.mjs', `--sweeps=${2 * ITEMS} --out=.`, { env: { SLURM_ARRAY_TASK_ID: '1' } }),
  // The manifest lies in the tree, so what a kill leaves of the checkpoint must stay out of it.
  example('checksum.mjs', '.', { files: textFiles('tree'), outlivesRepeats: true }),
  // It promises each row at least once, so the count of writes is left out.
  example('backfill.mjs', `--rows=${5 * ITEMS} --lanes=3 --latency=3 --failures=0`, {
    resultIn(cwd) {
      const database = new DatabaseSync(join(cwd, 'users.db'));
      const rows = database.prepare('SELECT id, domain FROM users').all();
      database.close();
      return rows;
    },
  }),
  example('queue-worker.mjs', '--concurrency=3 queue', {
    files: { ...textFiles('queue/jobs'), 'queue/settings.json': '{ "workMs": 1, "idleMs": 10 }' },
    isUnordered: true,
    isIdle: (cwd) => fs.readdirSync(join(cwd, 'queue/done')).length === ITEMS,
    resultIn: (cwd) => fs.readFileSync(join(cwd, 'queue/results.log'), 'utf8').split('\n').sort(),
  }),
];

/** The programs of examples/ that keep no state of their own. */
export const STATELESS_EXAMPLES = ['sweep/gather.mjs', 'sweep/submit.mjs'];
