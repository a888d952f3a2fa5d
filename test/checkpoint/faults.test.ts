// Each system call of a save fails in turn, and the process is killed at each. strace does both.
import fs from 'node:fs';
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

import { beforeEach, describe, expect, test } from 'vitest';

import { Checkpoint, openCheckpoint } from '../support/checkpoint';
import { inBash, start } from '../support/child';
import { needsCommand, needsLinux, seededRandom, temporaryFolder } from '../support/host';

const savesTwice = ({ Checkpoint, folder, fs, codeOf, say }) => {
  fs.mkdirSync(`${folder}/data`);
  const checkpoint = new Checkpoint(`${folder}/data/job`);
  checkpoint.save('old');
  fs.chmodSync(`${folder}/data/job`, 0o666); // which the umask would not give; it also marks the trace
  say(codeOf(() => checkpoint.save('new')));
  checkpoint.close();
};

/** strace sees only the calls on the checkpoint's folder and files, on the main thread. */
function traced(...options: string[]) {
  const command = (file, folder) => [
    ...['strace', '-qqq', '-y', '-o', `${folder}/trace`, ...options],
    ...['', '/job', '/job.tmp'].flatMap((name) => ['-P', `${folder}/data${name}`]),
    ...[process.execPath, file],
  ];
  return start(savesTwice, { command });
}

/** The calls of the second save. `nth` counts those of that name from the start. */
async function callsOfASave() {
  const child = traced();
  await child.ends(['no error']);
  const lines = child.read('trace').match(/^\w+\(.*/gm);
  const names = lines.map((line) => line.split('(')[0]);
  return names
    .map((name, at) => {
      const nth = names.slice(0, at + 1).filter((other) => other === name).length;
      return { name, nth, file: basename(/\/data[\w./]*/.exec(lines[at])[0]) };
    })
    .slice(names.findIndex((name) => /^(chmod|fchmodat)/.test(name)) + 1);
}

describe('under strace', () => {
  beforeEach((context) => {
    needsLinux(context, 'strace');
    needsCommand(context, 'strace', '-o', '/dev/null', 'true');
  });

  test('a save writes a temporary file, syncs it, renames it, and syncs the folder', async () => {
    const calls = (await callsOfASave()).map(
      ({ name, file }) => `${name.replace(/at2?$/, '')} ${file}`,
    );
    expect(calls.filter((call) => /^(write|fsync|rename)/.test(call))).toEqual([
      'write job.tmp',
      'fsync job.tmp',
      'rename job.tmp',
      'fsync data',
    ]);
  });

  test.each(['error=EIO', 'signal=KILL'])(
    'with %s at each call, the old or the new state loads',
    async (fault) => {
      const calls = await callsOfASave();
      const renameAt = calls.findIndex(({ name }) => name.startsWith('rename'));
      expect(calls.length).toBeGreaterThan(10);
      for (const [at, { name, nth }] of calls.entries()) {
        const child = traced('-e', `inject=${name}:${fault}:when=${nth}`);
        const [data, call] = [`${child.folder}/data`, `${name} ${nth}`];
        if (fault === 'signal=KILL') {
          await child.ends([], 'SIGKILL');
        } else {
          await child.ends(['EIO']);
          expect(fs.readdirSync(data), call).toEqual(['job']);
        }
        const { checkpoint } = openCheckpoint({}, data);
        expect(checkpoint.load(), call).toBe(at > renameAt ? 'new' : 'old');
        expect(fs.readdirSync(data), call).toEqual(['job', 'job.lock']);
      }
    },
  );

  test('on a file system with no locks, one warning says so, and it works', async () => {
    const child = start(
      ({ Checkpoint, folder, fs, say }) => {
        fs.writeFileSync(`${folder}/job.0123456789abcdef.tmp`, 'left by a killed run');
        for (const state of [1, 2]) new Checkpoint(`${folder}/job`).save(state);
        say(
          Checkpoint.read(`${folder}/job`),
          fs.readdirSync(folder).filter((name) => /^job/.test(name)),
        );
      },
      {
        command: inBash(
          'strace -qqq -o /dev/null -e trace=flock -e inject=flock:error=ENOLCK "$@"',
        ),
      },
    );
    await child.ends([2, ['job']]);
    expect(child.output).toMatch(/^.*has no locks.*\n$/);
  });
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
