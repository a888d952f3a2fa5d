// A checkpoint in a running job: its lock, `due`, and the end of its thread.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';

import { describe, expect, test } from 'vitest';

import { Checkpoint, errorOf, openCheckpoint } from '../support/checkpoint';
import { interrupt, PLACES, start } from '../support/child';
import { endWithTest } from '../support/children';
import { needsLinux, temporaryFolder } from '../support/host';

describe('the lock', () => {
  test('refuses a second run until the first is killed, though its child lives on', async () => {
    const child = start(({ Checkpoint, require, folder, say, hear }) => {
      new Checkpoint(`${folder}/job`).save('first');
      const options = { detached: true, stdio: 'ignore' };
      hear(say(require('node:child_process').spawn('sleep', ['1000'], options).pid));
    });
    endWithTest(await child.next());
    expect(errorOf(() => openCheckpoint({}, child.folder)).code).toBe('ERR_CHECKPOINT_LOCKED');
    child.kill('SIGKILL');
    await child.ended;
    expect(openCheckpoint({}, child.folder).checkpoint.load()).toBe('first');
  });

  test("is the one that the flock command takes, as the examples' earlier releases did", (context) => {
    needsLinux(context, 'the flock command');
    const { checkpoint, path } = openCheckpoint();
    const tryIt = () => spawnSync('flock', ['-n', `${path}.lock`, 'true']).status;
    expect([tryIt(), checkpoint.close(), tryIt()]).toEqual([1, undefined, 0]);
  });

  test('holds across threads, and ends with a worker that is terminated', async () => {
    await start(async ({ Checkpoint, worker, once, folder, fs, codeOf, say }) => {
      const thread = worker(({ Checkpoint, folder, post }) => {
        post(void new Checkpoint(`${folder}/job`));
        for (;;);
      });
      await once(thread, 'message');
      say(codeOf(() => new Checkpoint(`${folder}/job`)));
      await thread.terminate();
      say(
        fs.existsSync(`${folder}/job.lock`),
        codeOf(() => new Checkpoint(`${folder}/job`)),
      );
    }).ends(['ERR_CHECKPOINT_LOCKED', false, 'no error']);
  });

  test('lets no two of several racing runs in at once', async () => {
    const data = `${temporaryFolder()}/job`;
    const counts = ({ Checkpoint, data }) => {
      for (let added = 0; added < 50;) {
        try {
          const checkpoint = new Checkpoint(data);
          checkpoint.save((checkpoint.load() ?? 0) + 1);
          checkpoint.close();
          added++;
        } catch (error) {
          if (error.code !== 'ERR_CHECKPOINT_LOCKED') throw error;
        }
      }
    };
    await Promise.all([1, 2, 3].map(() => start(counts, { data }).ends([])));
    expect(Checkpoint.read(data)).toBe(150);
  });
});

describe.each(PLACES)('in %s', (place) => {
  test.each(['synchronous', 'async'])('USR1 has a %s loop save, and go on', async (data) => {
    const child = start(
      async ({ AtomicLoop, Checkpoint, folder, say, data }) => {
        const checkpoint = new Checkpoint(`${folder}/job`, { everyMs: Infinity, signals: 'USR1' });
        const state = { begun: 0, ended: 0 };
        await AtomicLoop.with(async (loop) => {
          for (say('ready'); loop.run;) {
            state.begun++;
            if (data === 'async') await null;
            state.ended++;
            if (!checkpoint.due) continue;
            const wasDue = checkpoint.due;
            checkpoint.save(state);
            say(wasDue, checkpoint.due);
          }
        });
      },
      { place, data },
    );
    await child.says('ready');
    for (let round = 0, before = 0; round < 3; round++) {
      child.kill('SIGUSR1');
      await child.says(true);
      await child.says(false);
      const { begun, ended } = Checkpoint.read(`${child.folder}/job`);
      expect([begun, begun > before]).toEqual([ended, true]);
      before = begun;
    }
    child.kill('SIGTERM');
    await child.ends([], 'SIGTERM');
  });

  test("onEnd and 'exit' listeners can still save, and then only the file is left", async () => {
    const child = start(
      ({ AtomicLoop, Checkpoint, folder, codeOf }) => {
        const checkpoint = new Checkpoint(`${folder}/job`);
        new AtomicLoop({ onEnd: () => checkpoint.save(['onEnd']) });
        const second = () => codeOf(() => new Checkpoint(`${folder}/job`));
        process.on('exit', () => checkpoint.save([...checkpoint.load(), second()]));
      },
      { place },
    );
    await child.ends([]);
    expect(Checkpoint.read(`${child.folder}/job`)).toEqual(['onEnd', 'ERR_CHECKPOINT_LOCKED']);
    expect(fs.readdirSync(child.folder).filter((name) => /^job/.test(name))).toEqual(['job']);
  });
});

test('a job that dies by its signal under main leaves only the file', async () => {
  const child = await interrupt('SIGTERM', ({ AtomicLoop, Checkpoint, folder, say }) => {
    const checkpoint = new Checkpoint(`${folder}/job`);
    AtomicLoop.main((loop) => {
      say('ready');
      checkpoint.save(loop.sleepSync(1e9));
    });
  });
  await child.ends([], 'SIGTERM');
  expect(fs.readdirSync(child.folder).filter((name) => /^job/.test(name))).toEqual(['job']);
});

test('due turns true in a busy loop, no sooner than everyMs, and a failed save resets it', async () => {
  await start(({ Checkpoint, folder, codeOf, say }) => {
    let since = performance.now();
    const checkpoint = new Checkpoint(`${folder}/job`, { everyMs: 300 });
    for (const state of [1, undefined, 2]) {
      while (!checkpoint.due);
      say(performance.now() - since >= 300 && checkpoint.due);
      since = performance.now();
      codeOf(() => checkpoint.save(state));
    }
  }).ends([true, true, true]);
});

test('SIGTERM in a save kills only when the save is over', async () => {
  const child = start(({ Checkpoint, folder, raise }) => {
    const job = new Checkpoint(`${folder}/job`);
    const steps = new Map([['steps', 1]]);
    // The check of a state reads the constructor of each class, which is a way into the save.
    Object.defineProperty(Map.prototype, 'constructor', { get: () => (raise('TERM'), Map) });
    job.save(steps);
  });
  await child.ends([], 'SIGTERM');
  expect(Checkpoint.read(`${child.folder}/job`)).toEqual(new Map([['steps', 1]]));
});

test('close gives the signal back, and so does an opening that fails', async () => {
  await start(({ Checkpoint, folder, raise, codeOf, say }) => {
    new Checkpoint(`${folder}/job`, { signals: 'HUP' }).close();
    say(codeOf(() => new Checkpoint(`${folder}/no/job`, { signals: 'HUP' })));
    say(raise('HUP'));
  }).ends(['ENOENT'], 'SIGHUP');
});

test('it saves under --frozen-intrinsics', async () => {
  const saves = ({ Checkpoint, folder }) => new Checkpoint(`${folder}/job`).save([new Set([1])]);
  const child = start(saves, {
    command: (file) => [process.execPath, '--frozen-intrinsics', file],
    env: { NODE_OPTIONS: undefined }, // the rehearsal of macOS preloads a file that writes to `Error`
  });
  await child.ends([]);
  expect(Checkpoint.read(`${child.folder}/job`)).toEqual([new Set([1])]);
});

test('an exit that has waited for a section does not come between it and a save', async () => {
  const child = start(async ({ AtomicLoop, Checkpoint, critical, require, raise, folder }) => {
    const checkpoint = new Checkpoint(`${folder}/job`);
    AtomicLoop.main(() => raise('TERM'), { lingerMs: 0 });
    await critical(() => require('node:timers/promises').setTimeout(50));
    checkpoint.save('uploaded');
  });
  await child.ends([], 'SIGTERM');
  expect(Checkpoint.read(`${child.folder}/job`)).toBe('uploaded');
});
