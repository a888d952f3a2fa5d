// A checkpoint on disks that lack something: locks that reach, a rename in one step, modes, or room.
import fs from 'node:fs';
import { join } from 'node:path';

import { beforeEach, describe, expect, test } from 'vitest';

import { Checkpoint, errorOf, injecting, needsStrace, openCheckpoint } from '../support/checkpoint';
import { inBash, start } from '../support/child';
import {
  needsCommand,
  needsLinux,
  needsOtherUsers,
  preloading,
  temporaryFolder,
} from '../support/host';

const RENAME = '?rename,?renameat,?renameat2';

/** A folder with a closed checkpoint whose state is 'old'. */
function withOldState() {
  const { checkpoint, folder, path } = openCheckpoint();
  checkpoint.save('old');
  checkpoint.close();
  return { folder, path };
}

/** Says what it loaded and then saved, or the code and the message of its error. */
const resumes = ({ Checkpoint, data, say }) => {
  if (data.uid) process.seteuid(data.uid);
  try {
    const checkpoint = new Checkpoint(data.path);
    say(checkpoint.load());
    checkpoint.save('new');
    say(Checkpoint.read(data.path));
  } catch (error) {
    say(error.code, error.message);
  }
};

describe('with a lock that does not reach the other run', () => {
  const opensAgainAndAgain = ({ Checkpoint, data, fs, say }) => {
    for (let opened = 0; !fs.existsSync(`${data.path}.done`); opened++) {
      const checkpoint = new Checkpoint(data.path);
      if (checkpoint.load() === undefined) say('no state');
      if (data.saves) checkpoint.save([-1]);
      checkpoint.close();
      if (opened === 0) say('ready');
    }
  };
  const savesAgainAndAgain = ({ Checkpoint, data, fs, say }) => {
    const checkpoint = new Checkpoint(data.path);
    for (let count = 0; count < 100; count++) {
      checkpoint.save(new Float64Array(10_000).fill(count));
      const [read] = Checkpoint.read(data.path);
      if (read !== count && !(data.saves && read === -1)) say(`${read} after ${count}`);
    }
    fs.writeFileSync(`${data.path}.done`, '');
  };

  test.for([false, true])(
    'every save returns, and loads (the other run saves: %s)',
    async (saves, context) => {
      needsStrace(context);
      const options = { data: { ...withOldState(), saves }, command: injecting('flock:retval=0') };
      const other = start(opensAgainAndAgain, options);
      await other.says('ready');
      const saver = start(savesAgainAndAgain, options);
      await Promise.all([saver.ends([]), other.ends([])]);
      if (!saves) expect(saver.output + other.output).toBe('');
    },
  );

  test("a save that finds another run's state warns once, and goes on", async () => {
    const child = start(({ Checkpoint, folder, fs, say }) => {
      const first = new Checkpoint(`${folder}/job`);
      fs.unlinkSync(`${folder}/job.lock`);
      const second = new Checkpoint(`${folder}/job`);
      for (const [state, checkpoint] of [first, second, first].entries()) checkpoint.save(state);
      say(first.load());
    });
    await child.ends([2]);
    expect(child.output).toMatch(/^.*another run has saved to the checkpoint .*\/job.*\n$/);
  });
});

describe('the files that a killed run has left', () => {
  const ID = '0123456789abcdef';

  test('a synced copy takes the place of a missing checkpoint, with a warning', async () => {
    const { path } = withOldState();
    fs.renameSync(path, `${path}.${ID}.new`);
    const child = start(resumes, { data: { path } });
    await child.ends(['old', 'new']);
    expect(child.output).toMatch(/^.*was missing, so .*\.new, from a save that was cut.*\n$/);
  });

  test('a copy that was not synced does not, and the first save clears it', () => {
    const { path, folder } = withOldState();
    fs.renameSync(path, `${path}.${ID}.tmp`);
    const { checkpoint } = openCheckpoint({}, folder);
    expect([checkpoint.load(), fs.existsSync(`${path}.${ID}.tmp`)]).toEqual([undefined, true]);
    checkpoint.save(1);
    expect(fs.readdirSync(folder)).toEqual(['job', 'job.lock']);
  });

  test("remove deletes every copy, and nothing deletes the user's files", () => {
    const { path, folder } = withOldState();
    const users = ['job.bak', 'job.new', 'job.tmp', `jobs.${ID}.tmp`];
    for (const name of [...users, `job.${ID}.tmp`, `job.${ID}.new`]) {
      fs.copyFileSync(path, join(folder, name));
    }
    const { checkpoint } = openCheckpoint({}, folder);
    checkpoint.remove();
    expect(checkpoint.load()).toBe(undefined);
    checkpoint.save(1);
    checkpoint.close();
    expect(fs.readdirSync(folder)).toEqual(['job', ...users]);
  });

  test('a checkpoint may have a name of 250 characters', () => {
    const { checkpoint } = openCheckpoint({}, temporaryFolder(), 'n'.repeat(250));
    checkpoint.save(1);
    expect(checkpoint.load()).toBe(1);
  });
});

describe('with injected errors', () => {
  beforeEach(needsStrace);

  test.each(['524', 'ESTALE', 'ENOLCK', 'EIO'])(
    'where flock gives %s, the job starts, after one warning',
    async (errno) => {
      const { path } = withOldState();
      const child = start(resumes, { data: { path }, command: injecting(`flock:error=${errno}`) });
      await child.ends(['old', 'new']);
      expect(child.output).toMatch(/^.*has no locks.*\n$/);
      expect(fs.existsSync(`${path}.lock`)).toBe(true); // a run on another host may hold it
    },
  );

  test.each([
    ['fchmod is refused', 'fchmod:error=EPERM', undefined],
    ['there are no ACLs', 'getxattr,fgetxattr,fremovexattr:error=EOPNOTSUPP', undefined],
    ['a reader keeps a rename waiting', `${RENAME}:error=EPERM:when=3..6`, undefined],
    ['another host makes the file stale', 'pread64:error=ESTALE:when=1..5', ''],
    ['the lock file cannot be closed', 'close:error=EPERM', '.lock'],
    ['the file system has no links', '?link,?linkat:error=EXDEV', undefined],
  ])('where %s, the job resumes and saves, in silence', async (_, fault, ending) => {
    const { path } = withOldState();
    fs.chmodSync(path, 0o666);
    const command = injecting(fault, ending === undefined ? undefined : path + ending);
    const child = start(resumes, { data: { path }, command });
    await child.ends(['old', 'new']);
    expect(child.output).toBe('');
  });

  test.each([
    ['flock:error=EACCES', [], 'ERR_CHECKPOINT_LOCKED', 'is in use by another run'],
    [`${RENAME}:error=ENOSYS`, [], 'ENOSYS', 'cannot be opened: .*cannot rename.*Mount a folder'],
    [
      'fsync:error=EDQUOT',
      ['old'],
      expect.any(String),
      'cannot be saved: the disk quota is used up',
    ],
  ])(
    'with %s, the error names the checkpoint and the cause',
    async (fault, before, code, cause) => {
      const { path } = withOldState();
      await start(resumes, { data: { path }, command: injecting(fault) }).ends([
        ...before,
        code,
        expect.stringMatching(`^The checkpoint ${path} ${cause}`),
      ]);
      expect(Checkpoint.read(path)).toBe('old');
    },
  );

  test('a file that stays stale gives its error after a second', async () => {
    const { path } = withOldState();
    const reads = ({ Checkpoint, data, codeOf, say }) => say(codeOf(() => Checkpoint.read(data)));
    await start(reads, { data: path, command: injecting('pread64:error=ESTALE', path) }).ends([
      expect.stringMatching(/116|ESTALE/),
    ]);
  });

  test('a rename that deletes its target and then fails loses no state, however often', async () => {
    const { path } = withOldState();
    const saves = ({ Checkpoint, data, codeOf, say }) => {
      const checkpoint = new Checkpoint(data);
      for (const state of ['new', 'newer'])
        say(
          codeOf(() => checkpoint.save(state)),
          checkpoint.load(),
        );
    };
    const command = injecting(`${RENAME}:error=EIO:when=3+`);
    const child = start(saves, { data: path, command, env: preloading('deleting_rename') });
    await child.ends(['EIO', 'new', 'EIO', 'new']);
    expect([fs.existsSync(path), Checkpoint.read(path)]).toEqual([false, 'new']);
  });
});

test('a checkpoint that is a mounted file is refused at the opening', async (context) => {
  needsLinux(context, 'mount namespaces');
  needsCommand(context, 'unshare', '-Urm', 'true');
  const { path, folder } = withOldState();
  const script = `unshare -Urm sh -c 'mount --bind "$0" "$0" && exec "$@"' '${path}' "$@"`;
  await start(resumes, { data: { path }, command: inBash(script) }).ends([
    'EBUSY',
    expect.stringMatching(`${path} .*mount point. Mount its folder`),
  ]);
  expect(fs.readdirSync(folder)).toEqual(['job']);
});

test('a missing folder is named', () => {
  const folder = join(temporaryFolder(), 'missing');
  expect(errorOf(() => new Checkpoint(`${folder}/job`))).toMatchObject({
    code: 'ENOENT',
    message: expect.stringMatching(
      `^The checkpoint ${folder}/job .*folder ${folder} does not exist`,
    ),
  });
});

describe("as another user, among root's files", () => {
  beforeEach((context) => needsOtherUsers(context));

  function asNobody(folderMode: number, prepare: (path: string) => void = () => {}) {
    const { path, folder } = withOldState();
    fs.chmodSync(folder, folderMode);
    fs.chmodSync(path, 0o644);
    prepare(path);
    return start(resumes, { data: { path, uid: 65534 } });
  }
  const leaveLock = (mode: number) => (path: string) => {
    fs.writeFileSync(`${path}.lock`, '');
    fs.chmodSync(`${path}.lock`, mode);
  };

  test('a lock file that a killed run has left does not keep the job from starting', async () => {
    const child = asNobody(0o777, leaveLock(0o644));
    await child.ends(['old', 'new']);
    expect(child.output).toBe('');
  });

  test.each([
    ['is held', (path) => openCheckpoint({}, join(path, '..')), /in use by another run/],
    ['cannot be read', leaveLock(0o600), /cannot read .*job\.lock/],
  ])('a lock file that %s refuses it', async (_, prepare, message) => {
    await asNobody(0o777, prepare).ends(['ERR_CHECKPOINT_LOCKED', expect.stringMatching(message)]);
  });

  test("root's checkpoint in a sticky folder is refused at the opening, and the user's own is not", async () => {
    await asNobody(0o1777).ends(['EPERM', expect.stringMatching(/sticky folder/)]);
    await asNobody(0o1777, (path) => fs.chownSync(path, 65534, 0)).ends(['old', 'new']);
  });
});
