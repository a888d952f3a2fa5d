// shieldChildren.
import { readdirSync, readFileSync } from 'node:fs';

import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';

import { inBash, PLACES, start } from '../support/child';
import {
  childrenOf,
  eventually,
  isGone,
  needsCommand,
  needsLinux,
  sanitizer,
  stateOf,
  stress,
} from '../support/host';
import { CTRL_C, CTRL_Z } from '../support/program';

beforeEach((context) => needsLinux(context, 'a hook that sees every child'));

/** For processes that should outlive the job. Each ends when its test does. */
function endWithTest(...pids: number[]) {
  onTestFinished(() => pids.forEach((pid) => isGone(pid) || process.kill(pid, 'SIGKILL')));
}

describe.each(PLACES)('in %s', (place) => {
  test.each(['exec', 'execSync', 'spawn', 'execa'])(
    'Ctrl-C lets the child of %s finish',
    async (data) => {
      const child = start(
        async ({ AtomicLoop, require, load, say, data, once, folder }) => {
          const { exec, execSync, spawn } = require('node:child_process');
          // It says that it has started, and waits for the test.
          const script = `echo '"ready"' >${folder}/out; head -c 1 ${folder}/in >/dev/null`;
          const { execa } = data === 'execa' ? await load('execa') : {};
          const ways = {
            exec: () => require('node:util').promisify(exec)(script),
            execSync: () => execSync(script),
            spawn: async () =>
              (await once(spawn('sh', ['-c', script]), 'exit'))[0] === 0 || say('killed'),
            execa: () => execa('sh', ['-c', script]),
          };
          const body = async (loop) => {
            while (loop.run) await ways[data]();
          };
          await AtomicLoop.with(body, {
            shieldChildren: true,
            notice: 'stopping',
            listeners: 'never',
            onEnd: say,
          });
        },
        { terminal: true, place, data },
      );
      await child.says('ready');
      child.type(CTRL_C);
      await child.printed(/stopping/);
      child.resume();
      await child.ends([true]);
    },
  );
});

test.each([true, false])('under a storm of SIGINT to the group, shielded: %s', async (data) => {
  const child = start(
    async ({ AtomicLoop, require, say, once, data, stayAlive }) => {
      const { spawn, spawnSync } = require('node:child_process');
      new AtomicLoop({ shieldChildren: data }).sleepSync(say('ready') ?? 1e9);
      let killed = 0;
      for (let round = 0; round < 100 && (data || killed === 0); round++) {
        killed += spawnSync('true').status === 0 ? 0 : 1;
        killed += (await once(spawn('true'), 'exit'))[0] === 0 ? 0 : 1;
      }
      say(stayAlive() && killed > 0);
    },
    { group: true, data },
  );
  await child.says('ready');
  expect(await child.stormUntilItSpeaks(['SIGINT'], 'group', 0.05)).toBe(!data);
});

// It reports a child, a grandchild, an orphan of that child, and a grandchild in a group of its own.
const FAMILY = `echo $$; sleep 1000 & echo $!; (sleep 1000 & echo $!); timeout 1000 sh -c 'echo $$; exec sleep 1000'; :`;

const withFamily = ({ AtomicLoop, require, say, data, folder }) => {
  new AtomicLoop({ shieldChildren: true, ...data.options });
  say(process.pid);
  require('node:child_process').execSync(`exec >${folder}/out; ${data.script}`, {
    stdio: 'inherit',
  });
};

const readPids = async (child, count) => {
  const pids = [];
  while (pids.length < count) pids.push(await child.next());
  endWithTest(...pids.slice(1));
  return pids;
};

// A job of its own, whose children are in groups with no leader.
const INNER_JOB = `'${process.execPath}' -e '
  require("sigaction").AtomicLoop.main(() =>
    require("node:child_process").execSync("echo $PPID; echo $$; exec sleep 1000", { stdio: "inherit" }))'`;

describe('a shielded child and its descendants end with the job', () => {
  test.each([
    ['by its deadline', 'SIGTERM', FAMILY, 4],
    ['by SIGKILL', 'SIGKILL', FAMILY, 4],
    ['though they ignore SIGTERM', 'SIGKILL', `trap '' TERM; ${FAMILY}`, 4],
    [
      'though the child has made a group',
      'SIGKILL',
      `exec timeout 1000 sh -c 'echo $$; exec sleep 1000'`,
      1,
    ],
    ['though they are suspended', 'SIGSTOP', FAMILY, 4],
    ['though the child shields its own', 'SIGKILL', INNER_JOB, 2],
    ['though the child shields its own, and they are suspended', 'SIGSTOP', INNER_JOB, 2],
  ])('%s', async (_, signal, script, count) => {
    const child = start(withFamily, { group: true, data: { script, options: { deadlineMs: 0 } } });
    const [job, ...family] = await readPids(child, count + 1);
    const warden = childrenOf(job);
    child.kill(signal, 'group');
    if (signal === 'SIGSTOP') {
      await eventually(() => family.every((pid) => stateOf(pid) === 'T'));
      child.kill('SIGKILL', 'group');
    }
    await child.ended;
    await eventually(() => [...family, ...warden].every(isGone));
  });

  test('though cancelling the step has killed the shell that started them', async () => {
    const child = start(({ AtomicLoop, require, folder }) => {
      const exec = require('node:util').promisify(require('node:child_process').exec);
      const script = `sh -c 'echo $PPID >${folder}/out; echo $$ >${folder}/out; exec sleep 1000' | cat`;
      const onEnd = () => require('node:timers/promises').setTimeout(100); // the warden looks meanwhile
      AtomicLoop.main((loop) => exec(script, { signal: loop.cancelSignal }), { graceMs: 0, onEnd });
    });
    const pids = await readPids(child, 2);
    child.kill('SIGTERM');
    await child.ends([], 'SIGTERM');
    await eventually(() => pids.every(isGone));
  });

  test('when it exits, and they get a SIGTERM first', async () => {
    await start(async ({ AtomicLoop, require, once, folder }) => {
      const script = `trap 'echo \\"cleaned up\\" >${folder}/out; exit' TERM; echo >&3; sleep 1000 & wait`;
      const options = { stdio: ['ignore', 'inherit', 'ignore', 'pipe'] };
      const helper = AtomicLoop.with(
        () => require('node:child_process').spawn('sh', ['-c', script], options),
        { shieldChildren: true },
      );
      await once(helper.stdio[3], 'data');
      process.exit();
    }).ends(['cleaned up']);
  });
});

test('Ctrl-Z suspends them while execSync waits, and fg resumes them', async () => {
  const command = inBash('set -m; "$@"; read -r; fg');
  const child = start(withFamily, { terminal: true, command, data: { script: FAMILY } });
  const pids = await readPids(child, 5);
  child.type(CTRL_Z);
  await eventually(() => pids.every((pid) => stateOf(pid) === 'T'));
  await child.printed(/Stopped/);
  child.type('\n');
  await eventually(() => pids.every((pid) => stateOf(pid) === 'S'));
  process.kill(pids[0], 'SIGKILL');
  await eventually(() => pids.every(isGone));
});

test('a shielded child has no /dev/tty, and still reads and sets the terminal that it was given', async () => {
  const child = start(
    ({ AtomicLoop, require, say }) => {
      const script =
        '(: </dev/tty) 2>/dev/null || echo none; stty -echo; read -r line; stty echo; echo $line';
      const run = () => require('node:child_process').execSync(script, { stdio: [0, 'pipe', 2] });
      say(String(AtomicLoop.with(run, { shieldChildren: true })));
    },
    { terminal: true },
  );
  child.type('typed\n');
  await child.ends(['none\ntyped\n']);
});

test('what it must leave alone outlives the job', async () => {
  const child = start(async ({ AtomicLoop, require, say, worker, once }) => {
    const { spawn, spawnSync } = require('node:child_process');
    const sleeper = (options) => spawn('sleep', ['1000'], { stdio: 'ignore', ...options }).pid;
    const leaveBehind = (options) =>
      Number(spawnSync('sh', ['-c', 'sleep 1000 >&- 2>&- & echo $!'], options).stdout);
    const inOtherThread = ({ require, post }) =>
      post(require('node:child_process').spawn('sleep', ['1000'], { stdio: 'ignore' }).pid);
    const loop = new AtomicLoop({ shieldChildren: true });
    const shielded = sleeper();
    const others = [sleeper({ detached: true }), ...(await once(worker(inOtherThread), 'message'))];
    others.push(leaveBehind({ detached: true }), leaveBehind()); // an ended child is forgotten
    loop.close();
    say(
      [shielded, ...others, sleeper()],
      require('node:fs').readFileSync(`/proc/${others[0]}/stat`, 'utf8').split(' ')[5] ===
        String(others[0]),
    );
    process.exit();
  });
  const [shielded, ...others] = await child.next();
  endWithTest(shielded, ...others);
  await child.ends([true]);
  await eventually(() => isGone(shielded));
  expect(others.map(stateOf)).toEqual(Array(5).fill('S'));
});

test('there is no warden until a child starts, and it holds none of the descriptors or memory', async () => {
  const child = start(({ AtomicLoop, require, say, hear }) => {
    globalThis.ballast = Buffer.alloc(200e6, 1);
    new AtomicLoop({ shieldChildren: true });
    hear(say('none'));
    for (;;) hear(say(require('node:child_process').spawnSync('true').status));
  });
  await child.says('none');
  expect(childrenOf(child.pid)).toEqual([]);
  // If somebody kills it, the next child brings another.
  for (let round = 0; round < 2; round++) {
    child.resume();
    await child.says(0);
    const [warden, ...others] = childrenOf(child.pid);
    expect(others).toEqual([]);
    await eventually(() => readdirSync(`/proc/${warden}/fd`).length === 3);
    const residentKb = () =>
      Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${warden}/status`, 'utf8'))[1]);
    if (!sanitizer) await eventually(() => residentKb() < 30_000);
    process.kill(warden, 'SIGKILL');
    await eventually(() => isGone(warden));
  }
});

test('memory and descriptors stay flat over many children', async (context) => {
  context.skip(Boolean(sanitizer), "a sanitizer's own memory grows");
  const child = start(
    ({ AtomicLoop, require, say, hear, data }) => {
      for (;;) {
        for (let round = 0; round < data; round++) {
          AtomicLoop.with(() => require('node:child_process').spawnSync('true'), {
            shieldChildren: true,
          });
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
    'mount -t tmpfs none /proc; "$@"; exit',
    'cannot suspend',
  ],
])('it works %s', async ([, script, warning], context) => {
  context.skip(Boolean(sanitizer && warning), 'a sanitizer needs /proc');
  const container = ['unshare', '-Urpf', '--mount-proc', '--kill-child'];
  needsCommand(context, ...container, 'true');
  const child = start(
    async ({ AtomicLoop, require, say, once }) => {
      const body = async (loop) => {
        const helper = require('node:child_process').spawn('cat');
        await loop.sleep(say('ready') ?? 1e9);
        helper.stdin.end();
        say(await once(helper, 'exit'));
      };
      await AtomicLoop.with(body, { shieldChildren: true });
    },
    { terminal: true, command: (file) => [...container, ...inBash(`trap : INT; ${script}`)(file)] },
  );
  await child.says('ready');
  child.type(CTRL_C);
  await child.ends([[0, null]]);
  expect(child.output).toMatch(warning || /^\^C$/);
});

test.for([['an ended child', 'true']])(
  'a process that is given the id of %s is left alone',
  async ([, script], context) => {
    const container = ['unshare', '-Urpf', '--mount-proc', '--kill-child'];
    needsCommand(context, ...container, 'true');
    // In a container of our own, the next id can be chosen. The bystander leads a group in the job's session.
    const shell = `set -m; mkfifo "$TEST_FOLDER/id"; "$@" & job=$!; read -r id <"$TEST_FOLDER/id"
    echo $((id - 1)) >/proc/sys/kernel/ns_last_pid; sleep 1000 & test $! = "$id" || exit 9
    kill -KILL $job; while LD_PRELOAD= ps -e -o stat=,comm= | grep -q '^[^Z].* sigaction$'; do :; done
    LD_PRELOAD= ps -o stat= -p "$id"`;
    const child = start(
      async ({ AtomicLoop, require, fs, folder, data, once, eventually, codeOf, kill }) => {
        const loop = new AtomicLoop({ shieldChildren: true });
        const helper = require('node:child_process').spawn('sh', ['-c', data], { stdio: 'ignore' });
        // Its first group is named after a process that started just after it.
        const id = data === 'true' ? helper.pid : helper.pid + 1;
        if (data === 'true') await once(helper, 'exit');
        await eventually(() => codeOf(() => kill(-id, 0)) === 'ESRCH');
        await loop.sleep(200); // the warden looks every 20 ms, and says nothing
        fs.writeFileSync(`${folder}/id`, `${id}\n`);
        await loop.sleep(1e9);
      },
      { data: script, command: (file) => [...container, ...inBash(shell)(file)] },
    );
    await child.ends([]);
    expect(child.output).toMatch(/^S\n$/m);
  },
);

// The code that macOS runs, here: there libuv does not fork.
test('without the hook, an async child is started detached, and still ends with the job', async () => {
  const child = start(
    async ({ require, say, folder }) => {
      const { AtomicLoop } = require('sigaction');
      const { exec, spawn } = require('node:child_process');
      Object.defineProperty(process, 'platform', { value: 'darwin' });
      const loop = new AtomicLoop({ shieldChildren: true });
      say(spawn('sleep', ['1000'], { stdio: 'ignore', detached: true }).pid);
      exec(`sleep 1000 & echo $! >${folder}/out; wait`, () => say('killed'));
      say(await loop.sleep(1e9));
    },
    { group: true },
  );
  const [detached, grandchild] = [await child.next(), await child.next()];
  endWithTest(detached, grandchild);
  child.kill('SIGINT', 'group');
  await child.says(false);
  child.kill('SIGKILL');
  await child.ends([], 'SIGKILL');
  await eventually(() => isGone(grandchild));
  expect(stateOf(detached)).toBe('S');
});
