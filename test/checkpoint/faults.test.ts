// Each system call of an opening, a cut and a save fails in turn, and the process is killed at each.
// strace does both.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';

import { Checkpoint, needsStrace, openCheckpoint } from '../support/checkpoint';
import { inBash, start } from '../support/child';
import {
  needsCommand,
  needsLinux,
  preloading,
  seededRandom,
  temporaryFolder,
} from '../support/host';

const idOf = (number: number) => number.toString(16).padStart(16, '0');

const CUT = 'a note\n';
const CUT_FILE = `job.${createHash('sha256').update(CUT).digest('hex').slice(0, 16)}.cut`;

const opensAndSaves = ({ Checkpoint, data, require, codeOf, say }) => {
  // strace must know the names of the files beforehand.
  let files = 0;
  require('node:crypto').randomBytes = () => Buffer.of(0, 0, 0, 0, 0, 0, 0, ++files);
  const resume = () => {
    const checkpoint = new Checkpoint(`${data}/job`);
    checkpoint.output(`${data}/out`);
    checkpoint.save('new');
  };
  say(codeOf(resume));
};

const DISKS = {
  'an ordinary disk': { options: [], env: {} },
  'a disk with no locks, whose rename deletes first': {
    options: ['-e', 'inject=flock:error=ENOLCK'],
    env: preloading('deleting_rename'),
  },
};
const [ORDINARY, ODD] = Object.keys(DISKS);

/**
 * Runs a job on a folder with an output that is ahead of its old state, which `wasCut` leaves under the name of a synced copy.
 * strace sees only the calls on that folder and its files, on the main thread.
 */
function traced(disk: string, wasCut = false, ...options: string[]) {
  const { checkpoint, folder: data, path } = openCheckpoint();
  checkpoint.output(`${data}/out`).write('saved\n');
  checkpoint.save('old');
  checkpoint.close();
  fs.appendFileSync(`${data}/out`, CUT);
  fs.chmodSync(path, 0o666); // which the umask would not give
  if (wasCut) fs.renameSync(path, `${path}.${idOf(0)}.new`);
  const copies = [0, 1, 2, 3, 4, 5, 6].flatMap((id) => [`.${idOf(id)}.tmp`, `.${idOf(id)}.new`]);
  const paths = [
    data,
    `${data}/out`,
    `${data}/${CUT_FILE}`,
    ...['', '.lock', ...copies].map((ending) => path + ending),
  ];
  const command = (file, folder) => [
    ...['strace', '-qqq', '-y', '-o', `${folder}/trace`, ...DISKS[disk].options, ...options],
    ...paths.flatMap((traced) => ['-P', traced]),
    ...[process.execPath, file],
  ];
  return { child: start(opensAndSaves, { command, data, env: DISKS[disk].env }), data };
}

/** `nth` counts the calls of that name. */
async function callsOn(disk: string, wasCut = false) {
  const { child, data } = traced(disk, wasCut);
  await child.ends(['no error']);
  const lines = child
    .read('trace')
    .replaceAll(data, '/data')
    .match(/^\w+\(.*/gm);
  const names = lines.map((line) => line.split('(')[0]);
  return names.map((name, at) => ({
    name,
    nth: names.slice(0, at + 1).filter((other) => other === name).length,
    file: basename(/\/data[\w./]*/.exec(lines[at])[0]).replace(/\.\w{16}/, ''),
  }));
}

describe('under strace', () => {
  beforeEach(needsStrace);

  test('a cut and a save each write a file, sync it, rename it, and sync the folder', async () => {
    const calls = (await callsOn(ORDINARY)).map(
      ({ name, file }) => `${name.replace(/at2?$/, '')} ${file}`,
    );
    const ofTheSave = calls.slice(calls.indexOf('write job.tmp'));
    expect(ofTheSave.filter((call) => /^(write|fsync|rename|ftruncate)/.test(call))).toEqual([
      ...['write job.tmp', 'fsync job.tmp', 'rename job.tmp', 'fsync data'],
      ...['ftruncate out', 'fsync data', 'fsync out'],
      'write job.tmp',
      'fsync job.tmp',
      'rename job.tmp',
      'rename job.new',
      'fsync data',
    ]);
  });

  test.for([
    ['error=EIO', ORDINARY, false],
    ['error=EIO', ODD, true],
    ['signal=KILL', ORDINARY, false],
    ['signal=KILL', ODD, true],
  ])(
    'with %s at each call on %s, the old or the new state loads, and no byte is lost',
    async ([fault, disk, wasCut]) => {
      const calls = await callsOn(disk, wasCut);
      expect(calls.length).toBeGreaterThan(50);
      // A kill at a call that only looks leaves what a kill at the next call leaves.
      const chosen = calls.filter(
        ({ name }) =>
          fault !== 'signal=KILL' || !/stat|read|dents|access|close|getxattr/.test(name),
      );
      const loaded = [];
      process.env.NODE_NO_WARNINGS = '1';
      onTestFinished(() => delete process.env.NODE_NO_WARNINGS);
      for (const { name, nth } of chosen) {
        const { child, data } = traced(disk, wasCut, '-e', `inject=${name}:${fault}:when=${nth}`);
        const { said, end } = await child.outcome();
        const call = `${name} ${nth}`;
        expect(end, call).toBe(fault === 'signal=KILL' ? 'SIGKILL' : 0);
        const read = Checkpoint.read(`${data}/job`);
        expect(said[0] === 'no error' ? ['new'] : ['old', 'new'], call).toContain(read);
        const texts = ['out', CUT_FILE].map(
          (file) => fs.existsSync(`${data}/${file}`) && fs.readFileSync(`${data}/${file}`, 'utf8'),
        );
        expect(
          [
            [`saved\n${CUT}`, false],
            [`saved\n${CUT}`, CUT],
            ['saved\n', CUT],
          ],
          call,
        ).toContainEqual(texts);
        const { checkpoint } = openCheckpoint({}, data);
        expect(checkpoint.load(), call).toBe(read);
        checkpoint.save('next');
        expect(
          fs.readdirSync(data).filter((file) => file !== CUT_FILE),
          call,
        ).toEqual(['job', 'job.lock', 'out']);
        checkpoint.close();
        loaded.push(read);
      }
      expect(new Set(loaded)).toEqual(new Set(['old', 'new']));
    },
  );
});

test.for([
  [
    'a full disk',
    'ENOSPC',
    'unshare -Urm sh -c \'mount -t tmpfs -o size=256k none "$TEST_FOLDER/data" && exec "$@"\' sh "$@"',
  ],
  ['ulimit -f', 'EFBIG', 'ulimit -f 256; "$@"'],
])(
  'under %s, save throws, the old state loads, and nothing is left',
  async ([, code, script], context) => {
    if (code === 'ENOSPC') {
      needsLinux(context, 'mount namespaces');
      needsCommand(context, 'unshare', '-Urm', 'true');
    }
    const fills = ({ Checkpoint, folder, fs, codeOf, say }) => {
      const checkpoint = new Checkpoint(`${folder}/data/job`);
      checkpoint.save('old');
      say(
        codeOf(() => checkpoint.save(Buffer.alloc(1e6))),
        checkpoint.load(),
      );
      say(fs.readdirSync(`${folder}/data`).sort());
    };
    const command = inBash(`mkdir "$TEST_FOLDER/data"; ${script}`);
    await start(fills, { command }).ends([code, 'old', ['job', 'job.lock']]);
  },
);

test('a folder that cannot be written is found at the opening', async (context) => {
  needsLinux(context, 'mount namespaces');
  needsCommand(context, 'unshare', '-Urm', 'true');
  const mount = 'mount -t tmpfs -o ro none "$TEST_FOLDER/data" && exec "$@"';
  await start(
    ({ Checkpoint, folder, codeOf, say }) =>
      say(codeOf(() => new Checkpoint(`${folder}/data/job`))),
    {
      command: inBash(`mkdir "$TEST_FOLDER/data"; unshare -Urm sh -c '${mount}' sh "$@"`),
    },
  ).ends(['EROFS']);
});

test('after SIGKILL at a random moment, the state is never older than the last save that returned', async () => {
  const [data, random] = [`${temporaryFolder()}/job`, seededRandom(91)];
  const saves = ({ Checkpoint, say, data }) => {
    const checkpoint = new Checkpoint(data);
    for (let count = (checkpoint.load()?.[0] ?? 0) + 1; ; say(count++)) {
      checkpoint.save(new Float64Array(100_000).fill(count));
    }
  };
  for (let round = 0; round < 20; round++) {
    const child = start(saves, { data });
    const first = await child.next();
    await sleep(random() * 20);
    child.kill('SIGKILL');
    const returned = (await child.outcome()).said.at(-1) ?? first;
    expect([[returned], [returned + 1]]).toContainEqual([...new Set(Checkpoint.read(data))]);
  }
});
