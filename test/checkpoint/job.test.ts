// The error for another job's file names the first difference.
import { expect, test } from 'vitest';

import { errorOf, openCheckpoint } from '../support/checkpoint';

const files = (changed?: number) =>
  Array.from({ length: 5000 }, (_, at) => `/${'folder/'.repeat(20)}${at === changed ? 'x' : at}`);

function cycle(last: number) {
  const job = { self: {}, last };
  return Object.assign(job, { self: job });
}

test.each([
  [files(), files(700), /job\[700\] is '….*\/700' in the file, and '….*\/x' in this run/],
  [[1, 2], [1, 2, 3], 'job[2] is missing in the file, and 3 in this run'],
  [{ a: { seed: 1 } }, { a: { seed: '1' } }, "job.a.seed is 1 in the file, and '1' in"],
  [{ a: undefined }, {}, 'job.a is undefined in the file, and missing in'],
  [new Set([1, 2]), new Set([3, 1]), 'job.has(2) is true in the file, and false in'],
  [new Set([{ a: 1 }]), new Set([{ a: 2 }]), 'job.values()[0].a is 1 in the file, and 2 in'],
  [new Map([['k', [0]]]), new Map([['k', [-0]]]), "job.get('k')[0] is 0 in the file, and -0 in"],
  [new Int8Array(99), new Int8Array(99).fill(1, 98), 'job[98] is 0 in the file, and 1 in'],
  [Object.create(null), {}, 'job is [Object: null prototype] {} in the file, and {} in'],
  [cycle(1), cycle(2), 'job.last is 1 in the file, and 2 in'],
  [7, undefined, 'job is 7 in the file, and undefined in'],
])("difference %# is named, and the error has the file's job", (theirs, ours, difference) => {
  const { checkpoint, folder } = openCheckpoint({ job: theirs });
  checkpoint.save(1);
  checkpoint.close();
  const error = errorOf(() => openCheckpoint({ job: ours }, folder));
  expect(error.message).toMatch(difference);
  expect([error.code, error.job]).toEqual(['ERR_CHECKPOINT_JOB', theirs]);
});
