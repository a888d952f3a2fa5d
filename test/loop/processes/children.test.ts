// shieldChildren: what a child is kept from, and how it stays part of the job.
import { setTimeout as sleep } from 'node:timers/promises';

import { describe, expect, test } from 'vitest';

import { inBash, MAIN, PLACES, start } from '../../support/child';
import {
  allAre,
  AWAKE,
  endWithTest,
  HAS_FORK_HANDLERS,
  knownToWarden,
  readPids,
  WAYS_TO_START,
} from '../../support/children';
import { childrenOf, eventually, isGone, stateOf } from '../../support/host';
import { CTRL_C, CTRL_Z } from '../../support/program';

// It reports a child, a grandchild, an orphan of that child, and a grandchild in a group of its own.
const FAMILY = `echo $$; sleep 1000 & echo $!; (sleep 1000 & echo $!); perl -le 'setpgrp; $| = 1; print $$; sleep 1000'; :`;

const withFamily = ({ AtomicLoop, require, say, data, folder }) => {
  new AtomicLoop({ ...data.options });
  say(process.pid);
  require('node:child_process').execSync(`exec >${folder}/out; ${data.script}`, {
    stdio: 'inherit',
  });
};

const INNER_JOB = `'${process.execPath}' -e '
  require("sigaction").AtomicLoop.main(() =>
    require("node:child_process").execSync("echo $PPID; echo $$; exec sleep 1000", { stdio: "inherit" }),
    { deadlineMs: 0 })'`;

describe.each(WAYS_TO_START)('%s', (_, start, mustLook) => {
  test.each([
    ...['exec', 'execFile', 'execSync', 'fork', 'spawn', 'execa'].map((way) => [MAIN, way]),
    ...PLACES.slice(1).flatMap((place) => ['execSync', 'spawn'].map((way) => [place, way])),
  ])('in %s, Ctrl-C lets the child of %s finish', async (place, data) => {
    const child = start(
      async (kit) => {
        const { require, load, say, data, once, folder, fs } = kit;
        const { exec, execFile, execSync, fork, spawn } = require('node:child_process');
        const { promisify } = require('node:util');
        // It says that it has started, and waits for the test.
        const script = `echo '"ready"' >${folder}/out; head -c 1 ${folder}/in >/dev/null`;
        fs.writeFileSync(
          `${folder}/forked.cjs`,
          `require('child_process').execSync(process.argv[2])`,
        );
        const { execa } = data === 'execa' ? await load('execa') : {};
        const ended = async (helper) => (await once(helper, 'exit'))[0] === 0 || say('killed');
        const ways = {
          exec: () => promisify(exec)(script),
          execFile: () => promisify(execFile)('sh', ['-c', script]),
          execSync: () => execSync(script),
          fork: () => ended(fork(`${folder}/forked.cjs`, [script], { execArgv: [] })),
          spawn: () => ended(spawn('sh', ['-c', script])),
          execa: () => execa('sh', ['-c', script]),
        };
        const body = async (loop) => {
          while (loop.run) await ways[data]();
        };
        const options = {
          notice: 'stopping',
          listeners: 'never',
          onEnd: say,
        };
        await kit.AtomicLoop.with(body, options);
      },
      { terminal: true, place, data },
    );
    await child.says('ready');
    child.type(CTRL_C);
    await child.printed(/stopping/);
    child.resume();
    await child.ends([true], 'SIGINT');
  });

  describe('a shielded child and its descendants end with the job', () => {
    test.each([
      ['by its deadline', 'SIGTERM', FAMILY, 4],
      ['by SIGKILL', 'SIGKILL', FAMILY, 4],
      ['though they are suspended', 'SIGSTOP', FAMILY, 4],
      ['though the child shields its own, and they are suspended', 'SIGSTOP', INNER_JOB, 2],
    ])('%s', async (_, signal, script, count) => {
      const data = { script, options: { deadlineMs: 0 } };
      const child = start(withFamily, { group: true, data });
      const [job, ...family] = await readPids(child, count + 1);
      const warden = childrenOf(job);
      if (mustLook && signal === 'SIGKILL') await knownToWarden(child, family);
      child.kill(signal, 'group');
      if (signal === 'SIGSTOP') {
        await allAre(family, /T/);
        child.kill('SIGKILL', 'group');
      }
      await eventually(() => [...family, ...warden].every(isGone));
      await child.ended;
      expect(child.output).not.toMatch(/killed the children/);
    });

    test('though cancelling the step has killed the shell that started them', async () => {
      const child = start(({ AtomicLoop, require, folder }) => {
        const exec = require('node:util').promisify(require('node:child_process').exec);
        const script = `sh -c 'echo $PPID >${folder}/out; echo $$ >${folder}/out; exec sleep 1000' | cat`;
        const onEnd = () => require('node:timers/promises').setTimeout(150); // the warden looks meanwhile
        AtomicLoop.main((loop) => exec(script, { signal: loop.cancelSignal }), {
          graceMs: 0,
          onEnd,
        });
      });
      const pids = await readPids(child, 2);
      child.kill('SIGTERM');
      await child.ends([], 'SIGTERM');
      await eventually(() => pids.every(isGone));
    });

    test('when it exits with a failure, and they get a SIGTERM first', async () => {
      await start(async ({ AtomicLoop, require, once, folder }) => {
        const script = `trap 'echo \\"cleaned up\\" >${folder}/out; exit' TERM; echo >&3; while :; do sleep 0.05; done`;
        const options = { stdio: ['ignore', 'inherit', 'ignore', 'pipe'] };
        const helper = AtomicLoop.with(() =>
          require('node:child_process').spawn('sh', ['-c', script], options),
        );
        await once(helper.stdio[3], 'data');
        process.exit(3);
      }).ends(['cleaned up'], 3);
    });
  });

  test('Ctrl-Z suspends them while execSync waits, and fg resumes them', async () => {
    const command = inBash('set -m; "$@"; read -r; fg');
    const child = start(withFamily, { terminal: true, command, data: { script: FAMILY } });
    const pids = await readPids(child, 5);
    child.type(CTRL_Z);
    await allAre(pids, /T/);
    await child.printed(/Stopped/);
    child.type('\n');
    await allAre(pids, AWAKE);
    process.kill(pids[0], 'SIGKILL');
    await eventually(() => pids.every(isGone));
  });

  test.each(['spawn', 'spawnSync'])('the child of %s hears of a new window size', async (data) => {
    const child = start(
      ({ AtomicLoop, require, data }) => {
        const script = `trap 'stty size; exit' WINCH; echo drawing; while :; do sleep 0.05; done`;
        const run = require('node:child_process')[data];
        AtomicLoop.main(() => run('sh', ['-c', script], { stdio: 'inherit' }));
      },
      { terminal: true, data },
    );
    await child.printed(/drawing/);
    child.resize(77, 33);
    await child.printed(/33 77/);
    await child.ends([]);
  });

  test.each(['spawn', 'spawnSync'])(
    "a background job is stopped when the child of %s reads the shell's keys",
    async (data) => {
      // `wait` returns when bash knows that the job has stopped. Before that, `fg` sends no SIGCONT.
      const command = inBash('set -m; "$@" & wait $!; read -r a; echo "shell: $a"; fg');
      const child = start(
        ({ AtomicLoop, require, say, data }) => {
          const run = require('node:child_process')[data];
          say(process.pid);
          AtomicLoop.main(() =>
            run('sh', ['-c', 'read -r a; echo "child: $a"'], { stdio: 'inherit' }),
          );
        },
        { terminal: true, data, command },
      );
      await allAre(await readPids(child, 1), /T/);
      child.type('one\n');
      await child.printed(/shell: one/);
      child.type('two\n');
      await child.printed(/child: two/);
      await child.ends([]);
    },
  );

  test('what it must leave alone outlives the job', async () => {
    const child = start(async ({ AtomicLoop, require, say, worker, once }) => {
      const { spawn, spawnSync } = require('node:child_process');
      const sleeper = (options) => spawn('sleep', ['1000'], { stdio: 'ignore', ...options }).pid;
      const leaveBehind = (options) =>
        Number(spawnSync('sh', ['-c', 'sleep 1000 >&- 2>&- & echo $!'], options).stdout);
      const inOtherThread = ({ require, post }) =>
        post(require('node:child_process').spawn('sleep', ['1000'], { stdio: 'ignore' }).pid);
      const loop = new AtomicLoop();
      const shielded = sleeper();
      const others = [
        sleeper({ detached: true }),
        ...(await once(worker(inOtherThread), 'message')),
      ];
      others.push(leaveBehind({ detached: true }), leaveBehind()); // an ended child is forgotten
      const starter = spawn('sh', ['-c', 'sleep 1000 >&- 2>&- & echo $!']);
      const [[server]] = await Promise.all([once(starter.stdout, 'data'), once(starter, 'exit')]);
      loop.close();
      say([shielded, ...others, Number(server), sleeper()]);
      process.exit(3);
    });
    const [shielded, ...others] = await child.next();
    endWithTest(shielded, ...others);
    await child.ends([], 3); // which waits for the warden too, since that has the job's stderr
    expect(isGone(shielded)).toBe(true);
    expect(others.map(isGone)).toEqual(Array(6).fill(false));
  });

  test("a daemon that starts just before execSync is not taken for that call's child", async () => {
    const child = start(({ AtomicLoop, require, say, folder }) => {
      const { spawn, execSync } = require('node:child_process');
      AtomicLoop.with(() => execSync('true'));
      const daemon = spawn('sleep', ['1000'], { stdio: 'ignore', detached: true });
      daemon.unref();
      say(daemon.pid);
      AtomicLoop.main(() => execSync(`echo $$ >${folder}/out; exec sleep 1000`), { deadlineMs: 0 });
    });
    const [daemon, shielded] = await readPids(child, 2);
    child.kill('SIGTERM');
    await child.ends([], 'SIGTERM');
    expect([daemon, shielded].map(isGone)).toEqual([false, true]);
  });

  describe('a forced stop ends a detached browser with its processes, and spares a daemon', () => {
    const browse = ({ AtomicLoop, require, say, folder, data }) => {
      const launch = (script) =>
        require('node:child_process').spawn('sh', ['-c', `exec >${folder}/out; ${script}`], {
          detached: true,
          stdio: 'ignore',
        });
      const launchBoth = () => {
        const daemon = launch('exec sleep 1000');
        daemon.unref();
        say(daemon.pid);
        const browser = launch(data.family);
        browser.unref();
        browser.ref();
      };
      process.on('exit', () => say('exit'));
      if (data.isSecond) AtomicLoop.with(Boolean);
      if (data.isEarly) launchBoth();
      const body = () => {
        if (!data.isEarly) launchBoth();
        for (say(process.pid); ;);
      };
      AtomicLoop.main(body, { deadlineMs: data.deadlineMs, onEnd: () => say('onEnd') });
    };

    test.each([
      ['by a second Ctrl-C', {}],
      ['by the deadline', { deadlineMs: 0 }],
      ['that was started before the loop', { deadlineMs: 0, isEarly: true }],
      ['that was started between two loops', { deadlineMs: 0, isEarly: true, isSecond: true }],
    ])('%s', async (_, options) => {
      const child = start(browse, { terminal: true, data: { family: FAMILY, ...options } });
      const [daemon, ...others] = await readPids(child, 6);
      child.type(CTRL_C);
      if (!('deadlineMs' in options)) {
        await child.printed(/Stopping/);
        await sleep(400); // past the window in which a repeat is an echo
        child.type(CTRL_C);
      }
      await child.ends([], 'SIGINT');
      await eventually(() => others.every(isGone));
      expect(stateOf(daemon)).toMatch(AWAKE);
    });
  });

  test('killpg reaches the server behind a shell', async () => {
    const child = start(async ({ AtomicLoop, killpg, require, once, say, folder }) => {
      await AtomicLoop.main(async (loop) => {
        const script = `sh -c 'echo $$ >${folder}/out; exec sleep 1000'; :`;
        const shell = require('node:child_process').spawn(script, { shell: true });
        require('node:events').addAbortListener(loop.abortSignal, () => killpg(shell.pid, 'TERM'));
        say(await once(shell, 'close')); // the server has the same pipes
      });
    });
    await readPids(child, 1);
    child.kill('SIGTERM');
    await child.ends([[null, 'SIGTERM']], 'SIGTERM');
  });

  test.each([
    ['lives if the job ends by itself', false],
    ['ends with a job that was interrupted', true],
  ])('a child that is unreferenced %s', async (_, data) => {
    const child = start(
      ({ AtomicLoop, require, say, raise, data }) => {
        const body = () => {
          const viewer = require('node:child_process').spawn('sleep', ['1000'], {
            stdio: 'ignore',
          });
          viewer.unref();
          say(viewer.pid);
          if (data) raise('TERM');
        };
        AtomicLoop.with(body);
      },
      { data },
    );
    const [viewer] = await readPids(child, 1);
    await child.ends([], data ? 'SIGTERM' : 0); // which waits for the warden too
    expect(isGone(viewer)).toBe(data);
  });

  test.each([
    ['lives on', false],
    ['ends if a signal has come', 'TERM'],
    ['ends if a SignalHandler alone has taken a signal', 'QUIT'],
  ])('after process.exit(0), a child that is at work %s', async (_, data) => {
    const child = start(
      ({ AtomicLoop, SignalHandler, require, say, raise, data }) => {
        if (data === 'QUIT') new SignalHandler();
        AtomicLoop.main(() => {
          say(require('node:child_process').spawn('sleep', ['1000'], { stdio: 'ignore' }).pid);
          if (data) raise(data);
          process.exit(0);
        });
      },
      { data },
    );
    const [worker] = await readPids(child, 1);
    await child.ends([], data ? `SIG${data}` : 0); // which waits for the warden too
    expect(isGone(worker)).toBe(Boolean(data));
  });
});

test('children have 5 s after SIGTERM, and a line tells of those that are then killed', async () => {
  const finishing = `trap 'sleep 1.5; echo whole >"$TEST_FOLDER/file"; exit' TERM`;
  const script = `sh -c 'trap "" TERM; echo $$; exec sleep 1000' & ${finishing}; echo $$; wait`;
  const child = start(withFamily, { data: { script, options: { deadlineMs: 0 } } });
  const pids = await readPids(child, 3);
  const stoppedAt = performance.now();
  child.kill('SIGTERM');
  await child.printed(new RegExp(`killed the children of process ${child.pid} .* 5 s after`));
  expect(performance.now() - stoppedAt).toBeGreaterThan(4900);
  await eventually(() => pids.every(isGone));
  expect(child.read('file')).toBe('whole\n');
});

test.for([true, false])(
  'under a storm of SIGINT to the group, shielded: %s',
  async (data, context) => {
    context.skip(!HAS_FORK_HANDLERS, 'posix_spawn leaves a gap');
    const child = start(
      async ({ AtomicLoop, require, say, once, data, stayAlive }) => {
        const { spawn, spawnSync } = require('node:child_process');
        const loop = new AtomicLoop({ shieldChildren: data });
        say('ready');
        loop.sleepSync(1e9);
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
    expect(await child.stormUntilItSpeaks(['SIGINT'], { whom: 'group', gapMs: 0.05 })).toBe(!data);
  },
);

test('a shielded child has no /dev/tty, and still reads and sets the terminal that it was given', async () => {
  const child = start(
    ({ AtomicLoop, require, say }) => {
      const script =
        '(: </dev/tty) 2>/dev/null || echo none; stty -echo; read -r line; stty echo; echo $line';
      const run = () => require('node:child_process').execSync(script, { stdio: [0, 'pipe', 2] });
      say(String(AtomicLoop.with(run)));
    },
    { terminal: true },
  );
  child.type('typed\n');
  await child.ends(['none\ntyped\n']);
});

test("a child that cannot start, and bad options, give Node's own errors", async () => {
  await start(async ({ AtomicLoop, require, say, once, codeOf }) => {
    const { spawn, spawnSync, ChildProcess } = require('node:child_process');
    await AtomicLoop.main(async () => {
      say(
        spawnSync('/no/such/file').error.code,
        (await once(spawn('/no/such/file'), 'error'))[0].code,
      );
      say(codeOf(() => new ChildProcess().spawn()));
      say(codeOf(() => spawn('true', { stdio: [{ fd: 'x' }] })));
    });
  }).ends(['ENOENT', 'ENOENT', 'ERR_INVALID_ARG_TYPE', 'ERR_INVALID_ARG_VALUE']);
});

describe("Node's flags", () => {
  const leadsGroup = async ({ AtomicLoop, require, say, once }) => {
    const { spawn, spawnSync } = require('node:child_process');
    const args = ['sh', ['-c', 'kill -0 -$$']];
    await AtomicLoop.main(async () => {
      say(spawnSync(...args).status === 0, (await once(spawn(...args), 'exit'))[0] === 0);
    });
    say(process.noDeprecation === true);
  };
  const withFlags = (...flags: string[]) =>
    start(leadsGroup, { command: (file) => [process.execPath, ...flags, file] });

  test.each([
    [['--pending-deprecation', '--throw-deprecation'], false],
    [['--no-deprecation'], true],
  ])('%j change nothing', async (flags, noDeprecation) => {
    const child = withFlags(...flags);
    await child.ends([true, true, noDeprecation]);
    expect(child.output).toBe('');
  });

  test('if process.binding returns a copy, one warning says that sync children are not shielded', async () => {
    const copying =
      'const { binding } = process; process.binding = (name) => ({ ...binding(name) })';
    const child = withFlags('--import', `data:text/javascript,${copying}`);
    await child.ends([false, true, false]);
    expect(child.output.match(/spawnSync cannot be shielded/g)).toHaveLength(1);
  });

  test('under the permission model, one warning says that sync children are not shielded', async () => {
    const has = (flag: string) => process.allowedNodeEnvironmentFlags.has(flag);
    const allowed = ['addons', 'child-process', 'fs-read=*', 'fs-write=*'];
    const child = withFlags(
      has('--permission') ? '--permission' : '--experimental-permission',
      ...allowed.map((what) => `--allow-${what}`),
    );
    await child.ends([false, true, false]);
    expect(child.output.match(/spawnSync cannot be shielded/g)).toHaveLength(1);
  });
});

test.each(['after the loop', 'in loop.interactive'])(
  "a child that starts %s stays in the job's group, though a vm timeout has cut an earlier start",
  async (data) => {
    await start(
      ({ AtomicLoop, require, say, codeOf, data }) => {
        const { spawn, spawnSync } = require('node:child_process');
        const leadsGroup = () => spawnSync('sh', ['-c', 'kill -0 -$$']).status === 0;
        const stuck = {
          get fd() {
            for (;;);
          },
        };
        const cut = () => spawn('true', { stdio: ['ignore', stuck] });
        const loop = new AtomicLoop();
        say(leadsGroup());
        say(codeOf(() => require('node:vm').runInNewContext('cut()', { cut }, { timeout: 300 })));
        if (data === 'after the loop') loop.close();
        say(data === 'after the loop' ? leadsGroup() : loop.interactive(leadsGroup));
      },
      { data },
    ).ends([true, 'ERR_SCRIPT_EXECUTION_TIMEOUT', false]);
  },
);
