// An output holds what was written before the last save, or the job says why not.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isDeepStrictEqual } from 'node:util';

import fc from 'fast-check';
import { describe, expect, test } from 'vitest';

import { Checkpoint, errorOf, injecting, needsStrace, openCheckpoint } from '../support/checkpoint';
import { inBash, interrupt, PLACES, start } from '../support/child';
import { needsCommand, needsLinux, root, temporaryFolder } from '../support/host';

const sample = createRequire(import.meta.url)('./sample.cjs');

const read = (path: string) => fs.readFileSync(path, 'utf8');
const filesIn = (folder: string) =>
  fs.readdirSync(folder).map((name) => [name, fs.readFileSync(join(folder, name))]);

/** A job that has written 'saved\n', saved, and written 'later\n'. */
function running(options = {}) {
  const opened = openCheckpoint(options);
  const file = join(opened.folder, 'out');
  const output = opened.checkpoint.output(file);
  output.write('saved\n');
  opened.checkpoint.save(1);
  output.write('later\n');
  return { ...opened, file, output };
}

function stopped(options = {}) {
  const job = running(options);
  job.checkpoint.close();
  return job;
}

test('a resumed output is cut back to the last save, with whatever anyone has added', () => {
  const { folder, file } = stopped();
  expect(read(file)).toBe('saved\nlater\n');
  fs.appendFileSync(file, 'a note');
  const { checkpoint } = openCheckpoint({}, folder);
  const output = checkpoint.output(pathToFileURL(file), { overwrite: true });
  expect([output.size, read(file), Object.keys(output)]).toEqual([6, 'saved\n', ['write', 'size']]);
  fs.symlinkSync('out', join(folder, 'link'));
  expect(checkpoint.output(join(folder, 'link'))).toBe(output);
});

test('random writes, saves and reopenings leave the bytes that were saved', () => {
  const data = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.nat(90_000).map((length) => '€'.repeat(length)),
    fc.nat(30_000).map((length) => new Float64Array(length + 1).map((_, at) => at).subarray(1)),
  );
  const actions = fc.array(fc.oneof(data, fc.constantFrom(1, 2)), { maxLength: 12 });
  const property = fc.property(actions, (chosen) => {
    let { checkpoint, folder } = openCheckpoint();
    let output = checkpoint.output(join(folder, 'out'));
    let [saved, written] = [Buffer.of(), Buffer.of()];
    for (const action of [...chosen, 2]) {
      if (action === 1) {
        checkpoint.save(true);
        saved = written;
      } else if (action === 2) {
        checkpoint.close();
        ({ checkpoint, folder } = openCheckpoint({}, folder));
        output = checkpoint.output(join(folder, 'out'));
        written = saved;
        expect(fs.readFileSync(join(folder, 'out')).equals(saved)).toBe(true);
      } else {
        output.write(action);
        const isText = typeof action === 'string';
        written = Buffer.concat([
          written,
          isText ? Buffer.from(action) : Buffer.from(action.slice().buffer),
        ]);
        if (!isText) action.fill(-1); // the output has its own copy
      }
      expect(output.size).toBe(written.length);
    }
    checkpoint.close();
  });
  fc.assert(property, { seed: 32, numRuns: 60 });
});

describe('a new job', () => {
  test("refuses an earlier run's results, unless it may overwrite them", () => {
    const { checkpoint, folder } = openCheckpoint();
    const file = join(folder, 'out');
    fs.writeFileSync(file, 'results');
    const before = filesIn(folder);
    expect(errorOf(() => checkpoint.output(file)).code).toBe('ERR_CHECKPOINT_OUTPUT');
    expect(filesIn(folder)).toEqual(before);
    expect([checkpoint.output(file, { overwrite: true }).size, read(file)]).toEqual([0, '']);
  });

  test('that is killed before its first save starts the file again, as any job', async () => {
    const child = await interrupt('SIGKILL', ({ Checkpoint, folder, say, hear }) => {
      new Checkpoint(`${folder}/job`, { job: 1 })
        .output(`${folder}/results`)
        .write('x'.repeat(1e5));
      say('ready');
      hear();
    });
    await child.ended;
    expect(child.read('results')).not.toBe('');
    const { checkpoint, path } = openCheckpoint({ job: 2 }, child.folder);
    const output = checkpoint.output(`${child.folder}/results`);
    expect([output.size, child.read('results')]).toEqual([0, '']);
    output.write('a header, before the first load');
    expect([checkpoint.load(), Checkpoint.read(path)]).toEqual([undefined, undefined]);
  });
});

describe('a saved job', () => {
  test.each([
    ['is missing', fs.unlinkSync],
    ['has 3 bytes, and had 6', (file) => fs.truncateSync(file, 3)],
    ['has other bytes', (file) => fs.writeFileSync(file, 'Saved\nand more')],
  ])('refuses an output that %s, and changes no file', (problem, spoil) => {
    const { folder, file } = stopped();
    spoil(file);
    const { checkpoint } = openCheckpoint({}, folder);
    const before = filesIn(folder);
    expect(errorOf(() => checkpoint.output(file))).toMatchObject({
      code: 'ERR_CHECKPOINT_OUTPUT',
      message: expect.stringMatching(`${problem}.*start again.*its outputs: ${file}`),
    });
    expect(filesIn(folder)).toEqual(before);
  });

  test('refuses an output in another folder, and lists its own', () => {
    const [{ checkpoint, file }, other] = [running(), temporaryFolder()];
    for (const path of [`${other}/out`, `${other}/missing/out`]) {
      expect(errorOf(() => checkpoint.output(path, { overwrite: true }))).toMatchObject({
        code: 'ERR_CHECKPOINT_OUTPUT',
        message: expect.stringContaining(`which are: ${file}.`),
      });
    }
    expect(fs.readdirSync(other)).toEqual([]);
  });

  test('moves with its outputs, keeps the record of one that it does not open, and makes an empty one again', () => {
    const parent = temporaryFolder();
    fs.mkdirSync(`${parent}/a/results`, { recursive: true });
    const { checkpoint: first } = openCheckpoint({}, `${parent}/a`);
    first.output(`${parent}/a/results/full`).write('saved');
    first.output(`${parent}/a/empty`);
    first.save(1);
    first.close();
    fs.renameSync(`${parent}/a`, `${parent}/b`);
    fs.unlinkSync(`${parent}/b/empty`);
    const { checkpoint: second } = openCheckpoint({}, `${parent}/b`);
    second.save(2);
    second.close();
    const { checkpoint } = openCheckpoint({}, `${parent}/b`);
    const sizes = ['results/full', 'empty'].map(
      (name) => checkpoint.output(`${parent}/b/${name}`).size,
    );
    expect([sizes, read(`${parent}/b/empty`)]).toEqual([[5, 0], '']);
  });

  test('names its outputs in the advice to start again', () => {
    const { folder, file, path } = stopped({ job: 1 });
    expect(errorOf(() => openCheckpoint({}, folder)).message).toContain(`its outputs: ${file}`);
    fs.appendFileSync(path, 'x');
    expect(errorOf(() => openCheckpoint({ job: 1 }, folder)).message).toContain(
      `its outputs: ${file}`,
    );
  });

  test('of the sample that names no byte order resumes, though an output has the name PATH.done', () => {
    const folder = temporaryFolder();
    fs.copyFileSync(
      join(root, 'test/checkpoint/samples/format-2-no-byte-order'),
      join(folder, 'job'),
    );
    fs.writeFileSync(join(folder, 'out'), 'line\n'.repeat(20_000));
    fs.writeFileSync(join(folder, 'job.done'), 'mine\n');
    const { checkpoint } = openCheckpoint({ job: sample.job }, folder);
    expect(isDeepStrictEqual(checkpoint.load(), sample.state)).toBe(true);
    expect(['out', 'job.done'].map((name) => checkpoint.output(join(folder, name)).size)).toEqual([
      1e5, 5,
    ]);
    checkpoint.remove();
    expect(read(join(folder, 'job.done'))).toBe('mine\n');
  });

  test('of the sample of format 2 resumes', () => {
    const folder = temporaryFolder();
    fs.copyFileSync(join(root, 'test/checkpoint/samples/format-2-output'), join(folder, 'job'));
    fs.writeFileSync(join(folder, 'out'), `${'line\n'.repeat(20_000)}later`);
    const { checkpoint } = openCheckpoint({}, folder);
    expect([checkpoint.load(), checkpoint.output(join(folder, 'out')).size]).toEqual([20_000, 1e5]);
  });
});

test.each([
  ['shortened', (file) => fs.truncateSync(file, 2)],
  ['appended to', (file) => fs.appendFileSync(file, 'x')],
  ['changed', (file) => fs.writeFileSync(file, 'SAVED\n')],
  ['deleted', fs.unlinkSync],
  [
    'replaced',
    (file) => {
      fs.copyFileSync(file, `${file}.edited`);
      fs.renameSync(`${file}.edited`, file);
    },
  ],
])('once someone else has %s an output, the last save stands', (change, spoil) => {
  const { checkpoint, file, path } = running();
  spoil(file);
  for (const call of [
    () => checkpoint.save(2),
    () => checkpoint.save(3),
    () => checkpoint.remove(),
  ]) {
    expect(errorOf(call)).toMatchObject({
      code: 'ERR_CHECKPOINT_OUTPUT',
      message: expect.stringContaining(`${file} has been ${change}`),
    });
  }
  expect(Checkpoint.read(path)).toBe(1);
});

test('after the disk was full in a write, no save succeeds, and the next run gives the right result', async (context) => {
  needsLinux(context, 'mount namespaces');
  needsCommand(context, 'unshare', '-Urm', 'true');
  const fills = ({ Checkpoint, folder, fs, codeOf, say }) => {
    const [path, file, ballast] = ['job', 'out', 'ballast'].map((name) => `${folder}/data/${name}`);
    let checkpoint = new Checkpoint(path);
    const output = checkpoint.output(file);
    output.write('a');
    checkpoint.save(1);
    fs.writeFileSync(ballast, Buffer.alloc(400_000));
    say(codeOf(() => output.write('b'.repeat(300_000))));
    fs.unlinkSync(ballast);
    say(
      codeOf(() => output.write('c')),
      codeOf(() => checkpoint.save(2)),
    );
    checkpoint.close();

    checkpoint = new Checkpoint(path);
    checkpoint.output(file).write('b'.repeat(300_000));
    say(checkpoint.load());
    checkpoint.save(2);
    say(fs.readFileSync(file, 'utf8') === `a${'b'.repeat(300_000)}`);
  };
  const mount = 'mount -t tmpfs -o size=512k none "$TEST_FOLDER/data" && exec "$@"';
  const command = inBash(`mkdir "$TEST_FOLDER/data"; unshare -Urm sh -c '${mount}' sh "$@"`);
  await start(fills, { command }).ends([
    'ENOSPC',
    'ERR_CHECKPOINT_OUTPUT',
    'ERR_CHECKPOINT_OUTPUT',
    1,
    true,
  ]);
});

test.for(['save', 'remove'])(
  '%s syncs the output first, and a sync that fails once fails for good',
  async (method, context) => {
    needsStrace(context);
    const { path, file } = stopped();
    const ends = ({ Checkpoint, data: { path, file, method }, codeOf, say }) => {
      const checkpoint = new Checkpoint(path);
      checkpoint.output(file).write('more');
      say(
        codeOf(() => checkpoint[method](2)),
        codeOf(() => checkpoint.save(3)),
        Checkpoint.read(path),
      );
    };
    const command = injecting('fsync:error=EIO:when=1', file);
    await start(ends, { data: { path, file, method }, command }).ends([
      'EIO',
      'ERR_CHECKPOINT_OUTPUT',
      1,
    ]);
  },
);

test('load throws while an output is ahead of the last save', () => {
  const { checkpoint } = running();
  expect(errorOf(() => checkpoint.load()).code).toBe('ERR_INVALID_STATE');
  checkpoint.save(2);
  expect(checkpoint.load()).toBe(2);
});

test.each(['close', 'remove'])('%s writes out the buffer, and finishes the output', (method) => {
  const { checkpoint, file, output } = running();
  checkpoint[method]();
  expect([read(file), output.size]).toEqual(['saved\nlater\n', 12]);
  expect(errorOf(() => output.write('x')).code).toBe('ERR_INVALID_STATE');
  const code = method === 'close' ? 'ERR_INVALID_STATE' : 'ERR_CHECKPOINT_OUTPUT';
  expect(errorOf(() => checkpoint.output(file)).code).toBe(code);
});

describe.each([
  ...PLACES.map((place) => [place, place, []]),
  ['the fallback', PLACES[0], ['--no-addons', '--no-warnings']],
])("at the thread's exit, in %s", (_, place, flags) => {
  const command = (file) => [process.execPath, ...flags, file];

  test("writes from onEnd and from 'exit' listeners reach the file", async () => {
    const writes = ({ require, folder }) => {
      const { AtomicLoop, Checkpoint } = require('sigaction/optional');
      const output = new Checkpoint(`${folder}/job`).output(`${folder}/results`);
      process.prependListener('exit', () => output.write('first '));
      process.on('exit', () => output.write('last'));
      new AtomicLoop({ onEnd: () => output.write('onEnd ') });
      output.write('step ');
      process.exit();
    };
    const child = start(writes, { place, command });
    await child.ends([]);
    expect(child.read('results')).toBe('step first onEnd last');
  });

  test.skipIf(place !== PLACES[0])('a buffer that cannot be written is a failure', async () => {
    const writes = ({ require, folder }) => {
      const { Checkpoint } = require('sigaction/optional');
      new Checkpoint(`${folder}/job`).output(`${folder}/results`).write('x'.repeat(5000));
    };
    const child = start(writes, { command: inBash(`ulimit -f 2; "$1" ${flags.join(' ')} "$2"`) });
    await child.ends([], 1);
    expect(child.output).toMatch(/cannot write its output .*results: EFBIG/);
  });
});

test('bad arguments are refused, and change nothing', () => {
  const { checkpoint, folder, path } = openCheckpoint();
  const elsewhere = temporaryFolder();
  execFileSync('mkfifo', [`${elsewhere}/fifo`]);
  for (const [code, ...args] of [
    ['ERR_INVALID_ARG_TYPE', 5],
    ['ERR_INVALID_ARG_TYPE', `${folder}/out`, { overwrite: 1 }],
    ['ERR_INVALID_ARG_VALUE', `${folder}/out`, { append: true }],
    ['ENOENT', `${folder}/missing/out`],
    ...[elsewhere, `${elsewhere}/fifo`, '/dev/null', path, `${path}.lock`].map((named) => [
      'ERR_CHECKPOINT_OUTPUT',
      named,
    ]),
  ]) {
    expect(errorOf(() => checkpoint.output(...args)).code).toBe(code);
  }
  expect(fs.readdirSync(folder)).toEqual(['job.lock']);

  const output = checkpoint.output(`${folder}/out`);
  const detached = new Uint8Array(1);
  structuredClone(detached.buffer, { transfer: [detached.buffer] });
  for (const data of [undefined, 5, {}, [1], new ArrayBuffer(1), detached]) {
    expect(errorOf(() => output.write(data)).code).toBe('ERR_INVALID_ARG_TYPE');
  }
  for (const encoding of ['base64', 'latin1', { encoding: 'hex' }]) {
    expect(() => output.write('aGk=', encoding)).toThrow(TypeError);
  }
  checkpoint.save(1);
  expect(output.size).toBe(0);
  output.write('é', 'UTF-8');
  ['a', 'b'].forEach(output.write);
  expect(output.size).toBe(4);
});

test('an output that is open is refused under any other name, and is free once it is closed', () => {
  const { checkpoint, folder, file } = running();
  fs.linkSync(file, `${file}.link`);
  const { checkpoint: second } = openCheckpoint({}, folder, 'second');
  for (const path of [file, `${file}.link`]) {
    expect(errorOf(() => second.output(path, { overwrite: true }))).toMatchObject({
      code: 'ERR_CHECKPOINT_OUTPUT',
      message: expect.stringContaining('is open as another output'),
    });
  }
  expect(read(file)).toBe('saved\n');
  checkpoint.close();
  expect(second.output(file, { overwrite: true }).size).toBe(0);
});

test("an output's lock holds across threads, and ends with a worker that is terminated", async () => {
  await start(async ({ Checkpoint, worker, once, folder, codeOf, say }) => {
    const thread = worker(({ Checkpoint, folder, post }) => {
      post(void new Checkpoint(`${folder}/first`).output(`${folder}/results`));
      for (;;);
    });
    await once(thread, 'message');
    const second = new Checkpoint(`${folder}/second`);
    say(codeOf(() => second.output(`${folder}/results`)));
    await thread.terminate();
    say(codeOf(() => second.output(`${folder}/results`)));
  }).ends(['ERR_CHECKPOINT_OUTPUT', 'no error']);
});
