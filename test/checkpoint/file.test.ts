// A checkpoint's file: its format, its path, and never a silent fresh start.
import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { deserialize } from 'node:v8';

import { expect, test } from 'vitest';

import { Checkpoint, errorOf, openCheckpoint } from '../support/checkpoint';
import { start } from '../support/child';
import { root, temporaryFolder } from '../support/host';

/** A closed checkpoint that holds a small state. */
function saved(options = {}) {
  const { checkpoint, path, folder } = openCheckpoint(options);
  checkpoint.save({ steps: 3, done: new Set([1, 2]), grid: Float64Array.of(1, 2) });
  checkpoint.close();
  return { path, folder, bytes: fs.readFileSync(path) };
}

const sha256 = (...pieces) => createHash('sha256').update(Buffer.concat(pieces)).digest();

/** The first line and the four parts, read as the manual says. */
function takeApart(bytes) {
  const line = bytes.subarray(0, bytes.indexOf('\n') + 1);
  let at = line.length;
  const lengths = String(line).split(' ').slice(3).map(Number);
  return [line, ...lengths.map((length) => bytes.subarray(at, (at += length + 32) - 32))];
}

function putTogether([line, ...parts]) {
  let before = line;
  return Buffer.concat([line, ...parts.flatMap((part) => [part, (before = sha256(before, part))])]);
}

test('the format is as the manual says', () => {
  const { checkpoint, path } = openCheckpoint({ job: 'seven' });
  checkpoint.save({ steps: 3 });
  expect(deserialize(takeApart(fs.readFileSync(path))[3])).toEqual({
    state: { steps: 3 },
    bare: [],
  });

  checkpoint.save([Uint8Array.of(7, 8)]);
  const bytes = fs.readFileSync(path);
  const [line, head, layout, , arrays] = takeApart(bytes);
  expect(String(line)).toMatch(/^sigaction-checkpoint 2 node \d+ \d+ \d+ 2\n$/);
  expect([deserialize(head), deserialize(layout), [...arrays]]).toEqual([
    { job: 'seven', outputs: [], byteOrder: 'LE', bare: [] },
    { blocks: Float64Array.of(0, 0, 2, -1), views: Float64Array.of(2, 0, 0, 2) },
    [7, 8],
  ]);
  expect(putTogether(takeApart(bytes))).toEqual(bytes);
});

function withNewerV8(bytes) {
  const parts = takeApart(Buffer.from(bytes));
  parts[1][1]++;
  return putTogether(parts);
}

function withOtherByteOrder(bytes) {
  const [line, head, ...rest] = takeApart(bytes);
  return putTogether([line, edit('"\x02LE', '"\x02BE')(head), ...rest]);
}

const edit = (from, to) => (bytes) =>
  Buffer.from(bytes.toString('latin1').replace(from, to), 'latin1');

test.each([
  ['empty', () => '', 'DAMAGED'],
  ['cut short', (bytes) => bytes.subarray(0, -1), 'DAMAGED'],
  ['longer', (bytes) => Buffer.concat([bytes, Buffer.of(0)]), 'DAMAGED'],
  ["the user's results", () => 'x,y\n1,2\n', 'DAMAGED'],
  ['of a newer format', edit(' 2 ', ' 3 '), 'VERSION'],
  ['from a newer V8', withNewerV8, 'VERSION'],
  ['from the other byte order', withOtherByteOrder, 'VERSION'],
  ['from another runtime', edit(' node ', ' bun '), 'VERSION'],
  ["another job's", (bytes) => bytes, 'JOB'],
])('a file that is %s is refused at the opening, and stays as it is', (_, spoil, code) => {
  const { path, folder, bytes } = saved({ job: { seed: 1 } });
  fs.writeFileSync(path, spoil(bytes));
  const error = errorOf(() => new Checkpoint(path, { job: { seed: code === 'JOB' ? 2 : 1 } }));
  expect(error.code).toBe(`ERR_CHECKPOINT_${code}`);
  expect(error.message).toMatch(new RegExp(`${path} .*lose the work.*delete the checkpoint`));
  expect(fs.readFileSync(path)).toEqual(Buffer.from(spoil(bytes)));
  expect(fs.readdirSync(folder)).toEqual(['job']);
});

test.each([1, 2])('in format %i, every cut and every flipped bit gives a clear error', (format) => {
  const { path, bytes: newest } = saved();
  const bytes =
    format === 2 ? newest : fs.readFileSync(join(root, 'test/checkpoint/samples/format-1'));
  const codeFor = (spoiled) => {
    fs.writeFileSync(path, spoiled);
    return errorOf(() => Checkpoint.read(path)).code;
  };
  for (let at = 0; at < bytes.length; at++) {
    expect(codeFor(bytes.subarray(0, at))).toBe('ERR_CHECKPOINT_DAMAGED');
    // A flip in the version or in the runtime's name can give another that may exist.
    const expected = at > 20 && at < 27 ? /^ERR_CHECKPOINT_(DAMAGED|VERSION)$/ : /_DAMAGED$/;
    for (let bit = 1; bit < 256; bit *= 2) {
      expect(codeFor(bytes.map((byte, index) => (index === at ? byte ^ bit : byte)))).toMatch(
        expected,
      );
    }
  }
});

test('the opening checks every byte', () => {
  const { path, bytes } = saved();
  for (let at = 27; at < bytes.length; at++) {
    fs.writeFileSync(
      path,
      bytes.map((byte, index) => (index === at ? byte ^ 1 : byte)),
    );
    expect(errorOf(() => new Checkpoint(path)).code).toBe('ERR_CHECKPOINT_DAMAGED');
  }
});

test('a huge file, a folder and a FIFO are refused without being read', () => {
  const folder = temporaryFolder();
  fs.writeFileSync(join(folder, 'huge'), saved().bytes);
  fs.truncateSync(join(folder, 'huge'), 2 ** 40);
  fs.mkdirSync(join(folder, 'folder'));
  execFileSync('mkfifo', [join(folder, 'fifo')]);
  for (const name of ['huge', 'folder', 'fifo']) {
    expect(errorOf(() => new Checkpoint(join(folder, name))).code).toBe('ERR_CHECKPOINT_DAMAGED');
  }
});

test('the job is taken at the opening, and may have no prototype, as from parseArgs', () => {
  const flags = () => Object.assign(Object.create(null), { seed: '1' });
  const job = flags();
  const { checkpoint, folder } = openCheckpoint({ job });
  job.seed = 'changed';
  checkpoint.save(1);
  checkpoint.close();
  expect(errorOf(() => openCheckpoint({}, folder)).code).toBe('ERR_CHECKPOINT_JOB');
  expect(openCheckpoint({ job: flags() }, folder).checkpoint.load()).toBe(1);
});

test('read needs no lock and no job, and remove lets a later save begin anew', () => {
  const { checkpoint, path, folder } = openCheckpoint({ job: 1 });
  expect([checkpoint.load(), Checkpoint.read(join(folder, 'no/such'))]).toEqual([
    undefined,
    undefined,
  ]);
  checkpoint.save('a');
  expect(Checkpoint.read(pathToFileURL(path))).toBe('a');
  checkpoint.remove();
  checkpoint.remove();
  expect(checkpoint.load()).toBe(undefined);
  checkpoint.save('b');
  expect(checkpoint.load()).toBe('b');
});

test('after close, only the file is left, and it cannot be used', () => {
  const { checkpoint, folder } = openCheckpoint({ everyMs: 0 });
  checkpoint.save(1);
  checkpoint[Symbol.dispose]();
  expect([fs.readdirSync(folder), checkpoint.due]).toEqual([['job'], false]);
  for (const method of ['load', 'save', 'remove']) {
    expect(errorOf(() => checkpoint[method](2)).code).toBe('ERR_INVALID_STATE');
  }
});

test('a link stays a link, also to a file that is not there yet, and the mode is kept', () => {
  const folder = temporaryFolder();
  fs.mkdirSync(join(folder, 'data'));
  fs.symlinkSync('data/real', join(folder, 'second'));
  fs.symlinkSync('second', join(folder, 'job'));
  const { checkpoint, path } = openCheckpoint({}, folder);
  checkpoint.save(1);
  for (const mode of [0o600, 0o666]) {
    fs.chmodSync(path, mode);
    checkpoint.save(mode);
    expect(fs.statSync(path).mode & 0o777).toBe(mode);
  }
  expect([fs.readlinkSync(path), Checkpoint.read(join(folder, 'data/real'))]).toEqual([
    'second',
    0o666,
  ]);
  expect(errorOf(() => openCheckpoint({}, folder, 'data/real')).code).toBe('ERR_CHECKPOINT_LOCKED');
});

test('a relative path is resolved once, and crypto and v8 are loaded only then', async () => {
  await start(({ Checkpoint, folder, fs, say }) => {
    const loaded = () =>
      process.moduleLoadList.filter((name) => /^NativeModule (crypto|v8)$/.test(name));
    say(loaded());
    process.chdir(folder);
    const checkpoint = new Checkpoint('job');
    process.chdir('/');
    checkpoint.save(1);
    say(fs.existsSync(`${folder}/job`), loaded().length);
  }).ends([[], true, 2]);
});

test.each([
  [[5], 'ERR_INVALID_ARG_TYPE'],
  [[''], 'ERR_INVALID_ARG_VALUE'],
  [[new URL('http://localhost/a')], 'ERR_INVALID_URL_SCHEME'],
  [['FOLDER/missing/job'], 'ENOENT'],
  [['FOLDER/job', { every: 1 }], 'ERR_INVALID_ARG_VALUE'],
  [['FOLDER/job', { everyMs: -1 }], 'ERR_OUT_OF_RANGE'],
  [['FOLDER/job', { signals: 'KILL' }], 'EINVAL'],
  [['FOLDER/job', { job: { step() {} } }], 'ERR_INVALID_ARG_TYPE'],
])('new Checkpoint(...%j) throws %s, and makes no file', ([path, options], code) => {
  const folder = temporaryFolder();
  const named = typeof path === 'string' ? path.replace('FOLDER', folder) : path;
  expect(errorOf(() => new Checkpoint(named, options)).code).toBe(code);
  expect(fs.readdirSync(folder)).toEqual([]);
});

test("a file of the user's that has the lock's name stays", () => {
  const folder = temporaryFolder();
  fs.writeFileSync(join(folder, 'yarn.lock'), 'mine');
  openCheckpoint({}, folder, 'yarn').checkpoint.close();
  expect(fs.readFileSync(join(folder, 'yarn.lock'), 'utf8')).toBe('mine');
});

test("under Node's permission model, the opening says why it cannot work", () => {
  const flag = ['--permission', '--experimental-permission'].find((name) =>
    process.allowedNodeEnvironmentFlags.has(name),
  );
  const program = `new (require('sigaction/optional').Checkpoint)('${temporaryFolder()}/job')`;
  const args = [flag, '--allow-fs-read=*', '--allow-fs-write=*', '-e', program];
  const { stderr } = spawnSync(process.execPath, args, { cwd: root, encoding: 'utf8' });
  expect(stderr).toMatch(/The checkpoint .*job cannot be opened: Node allows no fsync/);
});
