// A checkpoint and its output on a file system that two hosts share. It runs inside the guest.
import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

import { Checkpoint } from 'sigaction';

import { outputOf, show, until } from '../schedulers/observe.mjs';
import { FILE_SYSTEMS, mountTwice, SHARED, startServers } from './file-servers.mjs';
import { outputAfter, savesIn, stateAfter } from './saved-work.mjs';

const SAVER = fileURLToPath(new URL('saver.mjs', import.meta.url));
const KILLS = 10;

const running = new Set();

class Saver {
  #printed = '';
  #hasEnded = false;
  #child;

  constructor(folder, ...flags) {
    this.#child = spawn(process.execPath, [SAVER, folder, ...flags]);
    for (const stream of [this.#child.stdout, this.#child.stderr]) {
      stream.on('data', (text) => (this.#printed += text));
    }
    running.add(this);
    this.ended = once(this.#child, 'close').then(([status, signal]) => {
      this.#hasEnded = true;
      running.delete(this);
      return signal ?? status;
    });
  }

  #counts(word) {
    return [...this.#printed.matchAll(new RegExp(`^${word} (\\d+)\\n`, 'gm'))].map(([, count]) =>
      Number(count),
    );
  }

  /** The count that it found as it started, and those of the saves that have returned. */
  get found() {
    return this.#counts('found')[0];
  }

  get saves() {
    return this.#counts('saved');
  }

  assertAlive() {
    assert.ok(!this.#hasEnded, `The job has ended:\n${this.#printed.slice(-2000)}`);
  }

  async hasSaved(times) {
    await until(`${times} saves`, () => {
      this.assertAlive();
      return this.saves.length >= times;
    });
  }

  async endsBy(expected) {
    if (expected === 'SIGKILL') this.#child.kill('SIGKILL');
    assert.equal(await this.ended, expected, this.#printed.slice(-2000));
  }

  async abandon() {
    this.#child.kill('SIGKILL');
    await this.ended;
  }
}

const pathIn = (folder) => `${folder}/job.checkpoint`;

function withCheckpoint(folder, action) {
  const checkpoint = new Checkpoint(pathIn(folder));
  try {
    return action(checkpoint);
  } finally {
    checkpoint.close();
  }
}

/** Each host has looked at the file just before the other changes it, so its cache is out of date. */
function takeTurns(hosts) {
  for (let turn = 0; turn < 20; turn++) {
    Checkpoint.read(pathIn(hosts[(turn + 1) % 2]));
    withCheckpoint(hosts[turn % 2], (checkpoint) => {
      assert.equal(savesIn(checkpoint.load()), turn);
      checkpoint.save(stateAfter(turn + 1));
    });
  }
  withCheckpoint(hosts[0], (checkpoint) => checkpoint.remove());
  assert.equal(
    withCheckpoint(hosts[1], (checkpoint) => checkpoint.load()),
    undefined,
  );
  return "20 runs took turns on the two hosts, and each had the last one's save";
}

/** Calls `look` again and again, while the first host saves at least 60 times. Returns how often. */
async function duringSaves(folder, look) {
  const saver = new Saver(folder);
  await saver.hasSaved(1);
  let looks = 0;
  for (const enough = saver.saves.length + 60; looks < 60 || saver.saves.length < enough; looks++) {
    look(looks === 0);
    await setTimeout(looks % 7);
    saver.assertAlive();
  }
  await saver.endsBy('SIGKILL');
  return { looks, saves: saver.saves.length };
}

async function readDuringSaves([here, there]) {
  const seen = [];
  const { looks, saves } = await duringSaves(here, () =>
    seen.push(savesIn(Checkpoint.read(pathIn(there)))),
  );
  assert.ok(
    !seen.includes(0),
    `${seen.filter((count) => count === 0).length} of ${looks} reads found no checkpoint`,
  );
  const states = new Set(seen).size;
  assert.ok(states > 1, 'The reader saw no new save');
  return `${looks} reads on the other host during ${saves} saves gave ${states} states, each whole`;
}

async function openDuringSaves([here, there], { sharesLocks }) {
  const assertRefused = (folder) =>
    assert.throws(() => new Checkpoint(pathIn(folder)), { code: 'ERR_CHECKPOINT_LOCKED' });
  const { looks, saves } = await duringSaves(here, (isFirst) => {
    // A host that gets a lock of its own removes the lock file as it closes.
    if (sharesLocks || isFirst) assertRefused(here);
    if (sharesLocks) assertRefused(there);
    else assert.ok(withCheckpoint(there, (checkpoint) => savesIn(checkpoint.load())) > 0);
  });
  const outcome = sharesLocks ? 'was refused' : 'opened and loaded';
  return `a second run on the other host ${outcome} ${looks} times, and ${saves} saves returned`;
}

async function saveOnBoth(hosts, { sharesLocks }) {
  if (sharesLocks) return undefined;
  const savers = hosts.map((folder) => new Saver(folder));
  for (const saver of savers) await saver.hasSaved(1);
  for (const saver of savers) await saver.hasSaved(saver.saves.length + 40);
  for (const saver of savers) await saver.endsBy('SIGKILL');
  assert.ok(withCheckpoint(hosts[0], (checkpoint) => savesIn(checkpoint.load())) > 0);
  return 'two runs saved at once, every save returned, and the file was whole';
}

/** Returns the last save that had returned. Each run starts on the other host than the one before. */
async function killAndMove(hosts, ...flags) {
  let saved = 0;
  const assertFound = (found) =>
    assert.ok(
      [saved, saved + 1].includes(found),
      `Save ${saved} had returned, and the next run found ${found}`,
    );
  for (let kill = 0; kill < KILLS; kill++) {
    const saver = new Saver(hosts[kill % 2], ...flags);
    await saver.hasSaved(2);
    await setTimeout(kill * 13);
    await saver.endsBy('SIGKILL');
    assertFound(saver.found);
    saved = saver.saves.at(-1);
  }
  assertFound(withCheckpoint(hosts[KILLS % 2], (checkpoint) => savesIn(checkpoint.load())));
  return saved;
}

async function kills(hosts) {
  await killAndMove(hosts);
  return `after each of ${KILLS} kills, the other host had the last save that returned, or the next`;
}

async function killsWithOutput(hosts) {
  const last = (await killAndMove(hosts, '--output')) + 3;
  await new Saver(hosts[KILLS % 2], '--output', `--last=${last}`).endsBy(0);
  await new Saver(hosts[(KILLS + 1) % 2], '--output', `--last=${last}`).endsBy(0);
  for (const folder of hosts) {
    assert.ok(
      fs.readFileSync(`${folder}/results.txt`, 'latin1') === outputAfter(last),
      'The output is wrong',
    );
  }
  return `a job with an output was killed ${KILLS} times, moved each time, and wrote each line once`;
}

async function shareAnOutput([here, there], { sharesLocks }) {
  const saver = new Saver(here, '--output');
  await saver.hasSaved(2);
  const isRefused = (folder) => {
    const other = new Checkpoint(`${folder}/other.checkpoint`);
    try {
      other.output(`${folder}/results.txt`);
    } catch (error) {
      assert.equal(error.code, 'ERR_CHECKPOINT_OUTPUT');
      return error.message.includes('is open as another output');
    } finally {
      other.close();
    }
    assert.fail('A second job has opened the output');
  };
  assert.deepEqual([here, there].map(isRefused), [true, sharesLocks]);
  for (const folder of [there, here, there]) {
    const saved = outputAfter(saver.saves.at(-1));
    assert.ok(
      fs.readFileSync(`${folder}/results.txt`, 'latin1').startsWith(saved),
      'A reader has missed saved lines',
    );
    await saver.hasSaved(saver.saves.length + 2);
  }
  await saver.endsBy('SIGKILL');
  return `an output's lock kept a second job out on ${sharesLocks ? 'both hosts' : 'its own host'}, and both hosts read the output meanwhile`;
}

/** The server's own disk has the ACL, and says who can read the file. */
function keepAnAcl([here], { keepsAcls }) {
  if (!keepsAcls) return undefined;
  const path = pathIn(join(SHARED, basename(here)));
  withCheckpoint(here, (checkpoint) => checkpoint.save(stateAfter(1)));
  fs.chmodSync(path, 0o600);
  outputOf('systemd-tmpfiles', ['--create', '-'], { input: `a+ "${path}" - - - - u:5001:rw\n` });
  const readers = () =>
    [
      { uid: 5001, gid: 5001 },
      { uid: 5002, gid: 0 },
    ].map((user) => spawnSync('cat', [path], { ...user, stdio: 'ignore' }).status === 0);
  assert.deepEqual(readers(), [true, false]);
  withCheckpoint(here, (checkpoint) => checkpoint.save(stateAfter(2)));
  assert.deepEqual(readers(), [true, false]);
  return 'a save kept an ACL for one user, and the group gained nothing';
}

const CASES = [
  shareAnOutput,
  keepAnAcl,
  takeTurns,
  readDuringSaves,
  openDuringSaves,
  saveOnBoth,
  kills,
  killsWithOutput,
];

export async function check() {
  console.log(startServers());
  let failures = 0;
  for (const [name, fileSystem] of Object.entries(FILE_SYSTEMS)) {
    const mounts = mountTwice(name);
    for (const each of CASES) {
      const hosts = mounts.map((mount) => `${mount}/${name} ${each.name}`);
      fs.mkdirSync(hosts[0]);
      try {
        const seen = await each(hosts, fileSystem);
        if (seen !== undefined) show(`${name}: ${seen}`);
      } catch (error) {
        console.log(`FAIL  ${name}: ${each.name}: ${error.stack}`);
        failures++;
      }
      for (const saver of running) await saver.abandon();
    }
  }
  assert.equal(failures, 0);
}
