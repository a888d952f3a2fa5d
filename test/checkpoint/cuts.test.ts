// What a resume cuts from an output is kept, or nothing is cut.
import { execSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';

import { describe, expect, test } from 'vitest';

import { errorOf, injecting, needsStrace, openCheckpoint } from '../support/checkpoint';
import { inBash, start } from '../support/child';
import { BOTH_LOOPS } from '../support/entries';
import { needsLinux, temporaryFolder } from '../support/host';

const read = (path: string) => fs.readFileSync(path, 'utf8');
const cutOf = (path: string, text: string) =>
  `${path}.${createHash('sha256').update(text).digest('hex').slice(0, 16)}.cut`;
const cutsIn = (folder: string) => fs.readdirSync(folder).filter((name) => name.endsWith('.cut'));

/** A job that is done, to whose results the user has added `note`. */
function annotated(note: string) {
  const { checkpoint, folder, path } = openCheckpoint();
  const file = `${folder}/it's.csv`;
  checkpoint.output(file).write('saved\n');
  checkpoint.save(1);
  checkpoint.close();
  fs.appendFileSync(file, note);
  return { folder, path, file };
}

const resumes = ({ require, data: { path, file, overwrite }, say }) => {
  const { Checkpoint } = require('sigaction/optional');
  try {
    say(new Checkpoint(path).output(file, { overwrite }).size);
  } catch (error) {
    say(error.code, error.message);
  }
};

describe.each(BOTH_LOOPS)('with %s', (_, command) => {
  test("a user's lines are kept in one private file, however often they are cut, and a line says where", async () => {
    const note = 'a note\n'.repeat(400_000);
    const data = { ...annotated(note), overwrite: true };
    const cut = cutOf(data.path, note);
    for (let round = 0; round < 2; round++) {
      const child = start(resumes, { data, command });
      await child.ends([6]);
      expect(child.output).toMatch(new RegExp(`^sigaction: ${data.file} .* ${cut}\n$`));
      expect([read(data.file), read(cut) === note]).toEqual(['saved\n', true]);
      expect([fs.statSync(cut).mode & 0o777, fs.readdirSync(data.folder).length]).toEqual([
        0o600, 3,
      ]);
      fs.appendFileSync(data.file, note);
    }
  });

  test('a run that cuts nothing is silent', async () => {
    const data = annotated('');
    const child = start(resumes, { data, command });
    await child.ends([6]);
    expect([child.output, cutsIn(data.folder)]).toEqual(['', []]);
  });
});

test.each([false, true])(
  "a job that failed before its first save keeps another job's results, unless it may overwrite (%s)",
  async (overwrite) => {
    const folder = temporaryFolder();
    const file = `${folder}/results`;
    for (const name of ['a', 'b']) {
      const { checkpoint } = openCheckpoint({}, folder, name);
      const output = checkpoint.output(file);
      if (name === 'b') checkpoint.save([output.write('by b\n')]);
      checkpoint.close();
    }
    await start(resumes, { data: { path: `${folder}/a`, file, overwrite } }).ends([0]);
    expect(cutsIn(folder).map((name) => read(`${folder}/${name}`))).toEqual(
      overwrite ? [] : ['by b\n'],
    );
  },
);

test.each([
  ['an edited copy', (cut) => fs.writeFileSync(cut, 'A NOTE')],
  ['a link', (cut) => fs.symlinkSync('target', cut)],
])('%s under the name of a cut stays, and so does the output', (_, plant) => {
  const { folder, path, file } = annotated('a note');
  plant(cutOf(path, 'a note'));
  const { ino } = fs.lstatSync(cutOf(path, 'a note'));
  expect(errorOf(() => openCheckpoint({}, folder).checkpoint.output(file)).code).toBe('EEXIST');
  expect([read(file), fs.lstatSync(cutOf(path, 'a note')).ino]).toEqual(['saved\na note', ino]);
});

test('with no room for the copy nothing is cut, and the command in the error lets the job resume', async (context) => {
  needsLinux(context, 'the truncate command');
  const data = annotated('x'.repeat(100_000));
  const child = start(resumes, { data, command: inBash('ulimit -f 50; "$@"') });
  const [code, message] = (await child.outcome()).said;
  expect([code, read(data.file).length, fs.readdirSync(data.folder)]).toEqual([
    'EFBIG',
    100_006,
    ["it's.csv", 'job'],
  ]);
  execSync(/truncate -s .*/.exec(message)[0]);
  await start(resumes, { data }).ends([6]);
  expect(cutsIn(data.folder)).toEqual([]);
});

test.for(['ENOLCK', 'EINVAL'])(
  'where the lock of an output gives %s, the job resumes',
  async (errno, context) => {
    needsStrace(context);
    const data = annotated('');
    await start(resumes, { data, command: injecting(`fcntl:error=${errno}`, data.file) }).ends([6]);
  },
);
