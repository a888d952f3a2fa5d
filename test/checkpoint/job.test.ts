// The error for another job's file names the first difference.
import { inspect } from 'node:util';

import { expect, test } from 'vitest';

import { errorOf, openCheckpoint } from '../support/checkpoint';

const files = (changed?: number) =>
  Array.from({ length: 5000 }, (_, at) => `/${'folder/'.repeat(20)}${at === changed ? 'x' : at}`);

function cycle(last: number) {
  const job = { self: {}, last };
  return Object.assign(job, { self: job });
}

const undated = { since: new Date(NaN), last: 1 };

test.each([
  [files(), files(700), 'job[700] is another string in the file than in this run'],
  [[1, 2], [1, 2, 3], 'job[2] is missing in the file, and 3 in this run'],
  [{ a: { seed: 1 } }, { a: { seed: '1' } }, 'job.a.seed is 1 in the file, and a string in'],
  [{ a: undefined }, {}, 'job.a is undefined in the file, and missing in'],
  [new Set([1, 2]), new Set([3, 1]), 'job.has(2) is true in the file, and false in'],
  [new Set([{ a: 1 }]), new Set([{ a: 2 }]), 'job.values()[0].a is 1 in the file, and 2 in'],
  [
    new Map([['k', [0]]]),
    new Map([['k', [-0]]]),
    'job.get(its key number 1)[0] is 0 in the file, and -0 in',
  ],
  [new Int8Array(99), new Int8Array(99).fill(1, 98), 'job[98] is 0 in the file, and 1 in'],
  [Object.create(null), {}, 'job is an object with no prototype in the file, and an object in'],
  [cycle(1), cycle(2), 'job.last is 1 in the file, and 2 in'],
  [{ files: files() }, { files: files().reverse() }, /job.files has .* only their order differs/],
  [[{ a: 1 }, { a: 2 }], [{ a: 2 }, { a: 1 }], 'only their order differs'],
  [[1, 1, 2], [2, 2, 1], 'job[0] is 1 in the file, and 2 in'],
  [[new Date(NaN)], [new Date(0)], 'job[0] is Invalid Date in the file, and 1970'],
  [
    [undated, undated],
    [undated, { ...undated, last: 2 }],
    'job[1].last is 1 in the file, and 2 in',
  ],
  [7, undefined, 'job is 7 in the file, and undefined in'],
])("difference %# is named, and the error has the file's job", (theirs, ours, difference) => {
  const { checkpoint, folder } = openCheckpoint({ job: theirs });
  checkpoint.save(1);
  checkpoint.close();
  const error = errorOf(() => openCheckpoint({ job: ours }, folder));
  expect(error.message).toMatch(difference);
  expect([error.code, error.job]).toEqual(['ERR_CHECKPOINT_JOB', theirs]);
});

const URL = 'postgres://me:hunter2@db/users';

test.each([
  [{ url: URL }, { url: `${URL}?hunter3` }],
  [URL, 5],
  [[URL], { url: URL }],
  [new Set([URL]), new Set(['hunter3'])],
  [new Set([{}]), new Set([{}, URL])],
  [new Map([[URL, 1]]), new Map([[URL, 2]])],
  [new Map([[[URL], 1]]), new Map()],
  [{ [URL]: 1 }, { [URL]: 2 }],
  [Buffer.from(URL), undefined],
])('the error for jobs %# prints none of their strings', (theirs, ours) => {
  const { checkpoint, folder } = openCheckpoint({ job: theirs });
  checkpoint.save(1);
  checkpoint.close();
  const error = errorOf(() => openCheckpoint({ job: ours }, folder));
  expect(error.code).toBe('ERR_CHECKPOINT_JOB');
  expect(inspect(error)).not.toMatch(/hunter|postgres|70 6f 73|112, 111/);
});

test.each([
  [{ pools: new Map([[URL, Boolean]]) }, 'job.pools.get(its key number 1): it is a function'],
  [new Map([[[URL], Boolean]]), 'job.get(its key number 1): it is a function'],
  [{ port: 1, [URL]: { open: Boolean } }, 'job[its key number 2].open: it is a function'],
  [Object.assign(new Set(), { [URL]: 1 }), 'job[its key number 1]: it would be lost'],
])('the error for job %#, which cannot be saved, prints none of its strings', (job, place) => {
  const error = errorOf(() => openCheckpoint({ job }));
  expect(error.message).toMatch(`Cannot save ${place}`);
  expect(inspect(error)).not.toMatch(/hunter|postgres/);
});

test('a job with an invalid date, a getter or a hidden property resumes', () => {
  const job = (hidden: number) =>
    Object.defineProperties(
      { since: [new Date(NaN)] },
      { seed: { get: () => 7, enumerable: true }, hidden: { value: hidden } },
    );
  const { checkpoint, folder } = openCheckpoint({ job: job(1) });
  checkpoint.save(1);
  checkpoint.close();
  expect(openCheckpoint({ job: job(2) }, folder).checkpoint.load()).toBe(1);
});
