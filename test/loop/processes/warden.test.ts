// The warden as a process: what it holds, what it leaves behind, and doing without it.
import { spawnSync } from 'node:child_process';
import { chmodSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';

import { describe, expect, onTestFinished, test, type TestContext } from 'vitest';

import { inBash, start } from '../../support/child';
import { WAYS_TO_START } from '../../support/children';
import {
  childrenOf,
  eventually,
  isGone,
  needsCommand,
  needsLinux,
  needsOtherUsers,
  NODE_LIBRARIES,
  sanitizer,
  stress,
} from '../../support/host';
import { installedProject, PREBUILT } from '../../support/installed';
import { CTRL_C, Program } from '../../support/program';

const CONTAINER = ['unshare', '-Urpf', '--mount-proc', '--kill-child'];

function needsContainer(context: TestContext) {
  needsLinux(context, 'pid namespaces');
  needsCommand(context, ...CONTAINER, 'true');
}

test('there is none until a child starts, and if somebody kills it, the next child brings another', async () => {
  const child = start(({ AtomicLoop, require, say, hear }) => {
    new AtomicLoop();
    hear(say('none'));
    for (;;) hear(say(require('node:child_process').spawnSync('true').status));
  });
  await child.says('none');
  expect(childrenOf(child.pid)).toEqual([]);
  for (let round = 0; round < 2; round++) {
    child.resume();
    await child.says(0);
    const [warden, ...others] = childrenOf(child.pid);
    expect(others).toEqual([]);
    process.kill(warden, 'SIGKILL');
    await eventually(() => isGone(warden));
  }
});

test("it holds none of the job's locks, mappings or memory", async (context) => {
  needsLinux(context, '/proc');
  const child = start(
    ({ AtomicLoop, require, say, hear }) => {
      globalThis.ballast = Buffer.allocUnsafe(1e9);
      AtomicLoop.main(() => require('node:child_process').execSync('true'));
      hear(say('ready'));
    },
    // Node marks only its first descriptors close-on-exec.
    { command: inBash('exec 99>"$TEST_FOLDER/lock"; flock 99; exec "$@"') },
  );
  await child.says('ready');
  const [warden] = childrenOf(child.pid);
  const read = (name: string) => readFileSync(`/proc/${warden}/${name}`, 'utf8');
  expect(readdirSync(`/proc/${warden}/fd`)).toEqual(['0', '1', '2']);
  expect(read('maps')).not.toContain('sigaction.node');
  if (!sanitizer) expect(Number(/VmSize:\s*(\d+)/.exec(read('status'))[1])).toBeLessThan(30_000);
});

test('jobs that end leave no zombie to a PID 1 that waits only for its own children', async (context) => {
  needsContainer(context);
  const job = `const { AtomicLoop, raise } = require('sigaction');
    AtomicLoop.main(() => {
      require('node:child_process').execSync('true');
      if (process.argv[1] === 'stopped') raise('TERM');
    })`;
  await start(
    ({ require, fs, say, data }) => {
      for (const how of ['ends', 'stopped', 'ends', 'stopped']) {
        const { status, signal } = require('node:child_process').spawnSync(process.execPath, [
          '-e',
          data,
          how,
        ]);
        say(signal ?? status);
      }
      say(fs.readdirSync('/proc').filter(Number));
    },
    { data: job, command: (file) => [...CONTAINER, process.execPath, file] },
  ).ends([0, 'SIGTERM', 0, 'SIGTERM', ['1']]);
});

test.each([
  ['has lost its run bit', (file) => chmodSync(file, 0o644), /Permission denied/],
  ['is missing', rmSync, /No such file/],
])(
  'if it %s, children are still shielded, and one warning says what is lost',
  async (_, spoil, reason) => {
    const cwd = installedProject({
      'job.cjs': `require('sigaction').AtomicLoop.main(() => {
      const run = (script) => require('node:child_process').execSync(script, { stdio: 'inherit' });
      run('true');
      run('echo ready; read -r line; echo finished');
    });`,
    });
    spoil(join(cwd, PREBUILT, 'warden.node'));
    const job = new Program([process.execPath, 'job.cjs'], { cwd, terminal: true });
    await job.printed(/ready/);
    job.type(CTRL_C);
    await job.printed(/Stopping/);
    job.type('\n');
    expect(await job.ended).toEqual({ code: null, signal: 'SIGINT' });
    expect(job.output).toContain('finished');
    expect(
      job.output.match(/warden could not start.*not suspended or ended with the job/g),
    ).toEqual([expect.stringMatching(reason)]);
  },
);

test('if there is room for only one more process, the child gets it', async (context) => {
  needsLinux(context, 'prlimit');
  needsOtherUsers(context); // the limit counts all of a user's processes
  const cwd = installedProject({
    'job.cjs': `const { execSync, spawnSync } = require('node:child_process');
      require('sigaction').AtomicLoop.with(() => {
        const threads = require('node:fs').readdirSync('/proc/self/task').length;
        process.setuid(60_000 + (process.pid % 5000));
        const limit = ['--pid', process.pid, '--nproc=' + (threads + 1)].join(' ');
        execSync('prlimit ' + limit);
        require('sigaction').AtomicLoop.main(() => console.log('status', spawnSync('true').status));
      }, { shieldChildren: false });`,
  });
  chmodSync(cwd, 0o755);
  const job = new Program([process.execPath, 'job.cjs'], { cwd, env: { PATH: '/usr/bin:/bin' } });
  await job.ended;
  expect(job.output).toMatch(/warden could not start.*too few processes[^]*status 0/);
});

test('if there is no room for a thread, the error says so', async (context) => {
  needsLinux(context, 'prlimit');
  needsOtherUsers(context); // the limit counts all of a user's processes
  const child = start(({ AtomicLoop, require, say }) => {
    require('node:child_process').execSync(`prlimit --pid ${process.pid} --nproc=1`);
    process.setuid(60_000 + (process.pid % 5000));
    try {
      new AtomicLoop();
    } catch (error) {
      say(error.code, error.message);
    }
  });
  await child.ends(['EAGAIN', expect.stringMatching(/a thread could not start.*--pids-limit/)]);
});

test('memory and descriptors stay flat over many children', async (context) => {
  needsLinux(context, '/proc');
  context.skip(Boolean(sanitizer), "a sanitizer's own memory grows");
  const child = start(
    ({ AtomicLoop, require, say, hear, data }) => {
      for (;;) {
        for (let round = 0; round < data; round++) {
          AtomicLoop.with(() => require('node:child_process').spawnSync('true'));
        }
        globalThis.gc();
        hear(say(process.memoryUsage().heapUsed));
      }
    },
    { data: stress ? 10_000 : 300, command: (file) => [process.execPath, '--expose-gc', file] },
  );
  const sample = async () => {
    const heap = await child.next();
    const pids = [child.pid, ...childrenOf(child.pid)];
    const anonymousKb = Number(
      /RssAnon:\s*(\d+)/.exec(readFileSync(`/proc/${pids[1]}/status`, 'utf8'))[1],
    );
    return { heap, anonymousKb, pids, descriptors: readdirSync(`/proc/${child.pid}/fd`).length };
  };
  const before = await sample();
  child.resume();
  const after = await sample();
  expect([after.pids, after.descriptors]).toEqual([before.pids, before.descriptors]);
  expect(after.heap - before.heap).toBeLessThan(500_000);
  expect(after.anonymousKb - before.anonymousKb).toBeLessThan(50);
});

test.for([
  ['as PID 1', 'exec "$@"', ''],
  ['where there is no sh', 'mount --bind /dev/null "$(realpath /bin/sh)"; "$@"; exit', ''],
  [
    'with no /proc, and says what is missing',
    `mount -t tmpfs none /proc; LD_LIBRARY_PATH='${NODE_LIBRARIES}' "$@"; exit`,
    'cannot suspend',
  ],
])('it works %s', async ([, script, warning], context) => {
  context.skip(Boolean(sanitizer && warning), 'a sanitizer needs /proc');
  needsContainer(context);
  const child = start(
    async ({ AtomicLoop, require, say, once }) => {
      const body = async (loop) => {
        const helper = require('node:child_process').spawn('cat');
        say('ready');
        await loop.sleep(1e9);
        helper.stdin.end();
        say(await once(helper, 'exit'));
      };
      await AtomicLoop.with(body);
    },
    { terminal: true, command: (file) => [...CONTAINER, ...inBash(`trap : INT; ${script}`)(file)] },
  );
  await child.says('ready');
  child.type(CTRL_C);
  await child.ends([[0, null]], 130);
  expect(child.output).toMatch(warning || /^\^C$/);
});

describe.each(WAYS_TO_START)('%s', (_, start) => {
  test.for([
    ['has been told of its end', false],
    ['has not been told, and does not look in time', true],
  ])(
    'a process that is given the id of a child is left alone, if the warden %s',
    async ([, data], context) => {
      needsContainer(context);
      // In a container of our own, the next id can be chosen. The bystander leads a session too.
      // Without the last `exit`, bash would become ps, which fails if it gets a SIGCHLD.
      const shell = `mkfifo "$TEST_FOLDER/id"; "$@" & job=$!; read -r id <"$TEST_FOLDER/id"; export LD_PRELOAD=
      warden=$(ps -o pid= --ppid $job)
      echo $((id - 1)) >/proc/sys/kernel/ns_last_pid; setsid sleep 1000 & test $! = "$id" || exit 9
      until test $(ps -o sid= -p "$id") = "$id"; do :; done
      kill -KILL $job; wait $job
      kill -CONT $warden; while ps -o stat= -p $warden | grep -qv Z; do :; done
      ps -o state= -p "$id"; exit`;
      const child = start(
        async ({ AtomicLoop, require, fs, folder, data: isBehind, once }) => {
          const loop = new AtomicLoop();
          const helper = require('node:child_process').spawn('cat');
          if (isBehind) {
            const isWarden = (id) => fs.readFileSync(`/proc/${id}/comm`, 'utf8') === 'sigaction\n';
            const others = fs.readdirSync('/proc').filter(Number);
            process.kill(Number(others.find(isWarden)), 'SIGSTOP');
            helper.removeAllListeners('exit');
          }
          await loop.sleep(20); // start times are in hundredths of a second
          await once(helper.stdin.end() && helper, 'exit');
          fs.writeFileSync(`${folder}/id`, `${helper.pid}\n`);
          await loop.sleep(1e9);
        },
        { data, command: (file) => [...CONTAINER, ...inBash(shell)(file)] },
      );
      await child.ends([]);
      expect(child.output).toMatch(/^[SR]\n$/m);
    },
  );
});

test('a child whose main thread has called pthread_exit is ended with the job', async (context) => {
  needsLinux(context, 'a state Z for such a process');
  const child = start(({ AtomicLoop, require, root, say }) =>
    AtomicLoop.main((loop) => {
      const { stdout } = require('node:child_process').spawn(
        `${root}/test/native/build/Release/headless`,
      );
      stdout.once('data', (pid) => say(Number(pid)));
      return loop.sleep(1e9);
    }),
  );
  const pid = await child.next();
  const threads = () => spawnSync('ls', [`/proc/${pid}/task`], { encoding: 'utf8' }).stdout;
  const isAtWork = () => threads().trim().includes('\n');
  onTestFinished(() => isAtWork() && process.kill(pid, 'SIGKILL'));
  expect(isAtWork()).toBe(true);
  child.kill('SIGKILL');
  await eventually(() => !isAtWork());
});
