// A save keeps who may use a checkpoint, and never lets in anyone else.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';

import { beforeEach, expect, test } from 'vitest';

import { injecting, needsStrace, openCheckpoint } from '../support/checkpoint';
import { start } from '../support/child';
import { needsCommand, needsLinux, needsOtherUsers } from '../support/host';

beforeEach((context) => {
  needsOtherUsers(context);
  needsLinux(context, 'setfacl');
  needsCommand(context, 'setfacl', '--version');
});

const TEAM = 5000;
/** Each user's id is also that of a group of their own. */
const USERS = {
  owner: [5001, TEAM],
  colleague: [5002, TEAM],
  guest: [5003],
  friendOfGuest: [5004, 5003],
};

const setfacl = (...args: string[]) => execFileSync('setfacl', args);

function owned(mode: number, acl?: string) {
  const { checkpoint, folder, path } = openCheckpoint();
  checkpoint.save(1);
  checkpoint.close();
  fs.chmodSync(folder, 0o777);
  fs.chownSync(path, USERS.owner[0], TEAM);
  fs.chmodSync(path, mode);
  if (acl) setfacl('-m', acl, path);
  return { folder, path };
}

/** Has the user save, and gives the users who can then read the checkpoint. */
async function readersAfterSave(path: string, saver: keyof typeof USERS, command = undefined) {
  const saves = ({ Checkpoint, data: { path, saver, USERS }, codeOf, say }) => {
    function as([id, ...groups], action) {
      process.setgroups(groups);
      process.setegid(id);
      process.seteuid(id);
      const code = codeOf(action);
      process.seteuid(0);
      return code === 'no error';
    }
    const save = () => {
      const checkpoint = new Checkpoint(path);
      checkpoint.save(checkpoint.load() + 1);
      checkpoint.close();
    };
    say(as(USERS[saver], save));
    say(Object.keys(USERS).filter((name) => as(USERS[name], () => Checkpoint.read(path))));
  };
  const child = start(saves, { data: { path, saver, USERS }, command });
  await child.says(true);
  return (await child.next()).join(' ');
}

test.each([
  ['660', undefined, 'colleague', 'owner colleague'],
  ['600', 'u:5003:rw', 'owner', 'owner guest'],
  ['600', 'u:5003:rw', 'guest', 'owner guest'],
  ['640', 'u:5003:rw', 'guest', 'owner colleague guest'],
  ['644', 'u:5004:-', 'guest', 'owner colleague guest'],
] as const)(
  'with mode %s and the ACL %s, a save by the %s leaves the same readers',
  async (mode, acl, saver, readers) => {
    const { path } = owned(parseInt(mode, 8), acl);
    expect(await readersAfterSave(path, saver)).toBe(readers);
    expect(await readersAfterSave(path, 'owner')).toBe(readers);
  },
);

test('a group that cannot be kept passes its rights to no other', async () => {
  const { path } = owned(0o660);
  fs.chownSync(path, USERS.guest[0], TEAM);
  expect(await readersAfterSave(path, 'guest')).toBe('guest');
});

test("the folder's default ACL does not come back to a file that has none", async () => {
  const { folder, path } = owned(0o660);
  setfacl('-d', '-m', 'u:5003:rw', folder);
  expect(await readersAfterSave(path, 'owner')).toBe('owner colleague');
});

test('an ACL that cannot be kept does not give its mask to the group', async (context) => {
  needsStrace(context);
  const { path } = owned(0o600, 'u:5003:rw');
  expect(await readersAfterSave(path, 'owner', injecting('fsetxattr:error=EPERM'))).toBe('owner');
});
