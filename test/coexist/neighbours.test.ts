// Living beside child_process, vm, the profiler and other addons.
import { readdirSync } from 'node:fs';

import { describe, expect, test } from 'vitest';

import { interrupt, PLACES, start } from '../support/child';
import { needsLinux, tool } from '../support/host';
import { CTRL_C, Program } from '../support/program';

describe.each(PLACES)('child processes of %s', (place) => {
  test.each(['watched', 'handled', 'blocked', 'waited for'])(
    'complete with SIGCHLD %s',
    async (data) => {
      await start(
        async (kit) => {
          const { spawn, spawnSync, execSync } = kit.require('node:child_process');
          const { say, data, once } = kit;
          const early = spawn('cat');
          if (data === 'watched') kit.watchSignals('CHLD', () => {});
          if (data === 'handled') kit.bsdSignal('CHLD', () => {});
          if (data === 'blocked') kit.blockSignals(kit.validSignals());
          if (data === 'waited for') kit.blockSignals('CHLD');
          early.stdin.destroy();
          if (data === 'waited for') kit.sigwait('CHLD');
          say(await once(early, 'exit'));
          say(
            spawnSync('false').status,
            String(execSync('echo hi')),
            await once(spawn('true'), 'exit'),
          );
          say(spawnSync('sh', ['-c', 'kill -TERM $$; exit 1']).signal);
        },
        { place, data },
      ).ends([[0, null], 1, 'hi\n', [0, null], 'SIGTERM']);
    },
  );
});

test('a child starts with nothing blocked or ignored', async (context) => {
  needsLinux(context, '/proc');
  await start(
    ({
      sigprocmask,
      pthreadSigmask,
      SIG_BLOCK,
      validSignals,
      bsdSignal,
      SIG_IGN,
      require,
      say,
    }) => {
      for (const name of ['INT', 'TTOU', 'RTMIN']) bsdSignal(name, SIG_IGN);
      sigprocmask(SIG_BLOCK, validSignals());
      pthreadSigmask(SIG_BLOCK, 'TERM');
      const status = require('node:child_process').execFileSync('cat', ['/proc/self/status'], {
        encoding: 'utf8',
      });
      say(status.match(/Sig(Blk|Ign):.*/g).map((line) => Number.parseInt(line.slice(8), 16)));
    },
  ).ends([[0, 0]]);
});

test("in another addon's fork, a signal has its default action and stops no loop", async () => {
  await start(({ AtomicLoop, foreign, say }) => {
    AtomicLoop.with((loop) => say(foreign.raiseInFork(15), loop.run));
  }).ends([15, true]);
});

test('SIGCHLD reaches its listener through a block, once', async () => {
  await start(async ({ blockSignals, require, once, say, turn, eventually }) => {
    let calls = 0;
    process.on('SIGCHLD', () => calls++);
    const block = blockSignals('CHLD');
    await once(require('node:child_process').spawn('true'), 'exit');
    await eventually(() => calls);
    block.close();
    await turn();
    say(calls);
  }).ends([1]);
});

describe("vm's breakOnSigint", () => {
  test.each(['a loop', 'a loop with no listener left', 'a later section'])(
    'leaves %s protected',
    async (data) => {
      await start(
        async ({ AtomicLoop, critical, raise, require, say, data, turn }) => {
          const run = () => require('node:vm').runInThisContext('1', { breakOnSigint: true });
          const step = () => {
            raise('INT');
            say('finished');
          };
          if (data === 'a later section') {
            critical(() => {});
            run();
            return critical(step);
          }
          const loop = new AtomicLoop();
          if (data !== 'a loop') process.removeAllListeners('SIGINT');
          run();
          if (data !== 'a loop') await turn();
          step();
          loop.close();
          await turn();
          raise('INT');
        },
        { data },
      ).ends(['finished'], 'SIGINT');
    },
  );

  test.each(['after a section', 'in a section'])(
    'breaks a script that gets Ctrl-C %s of its own',
    async (data) => {
      const child = await interrupt(
        'SIGINT',
        async ({ critical, sigpending, until, require, say, codeOf, data, raise, turn }) => {
          const inside = data === 'in a section';
          const use = () => {
            critical(() => inside && until(() => sigpending().size, say('ready')));
            if (!inside) say('ready');
          };
          say(
            codeOf(() =>
              require('node:vm').runInNewContext(
                'use(); for (;;);',
                { use },
                { breakOnSigint: true },
              ),
            ),
          );
          await turn();
          critical(() => {
            raise('INT');
            say('held');
          });
        },
        { data },
      );
      await child.ends(['ERR_SCRIPT_EXECUTION_INTERRUPTED', 'held'], 'SIGINT');
    },
  );

  test('breaks a line of the REPL that has used a section', async () => {
    const repl = new Program([process.execPath], {
      terminal: true,
      env: { NODE_REPL_HISTORY: '' },
    });
    await repl.printed(/> /);
    // Not console.log: a break inside it leaves stdout in mid-write, and the REPL silent for good.
    repl.type("require('sigaction').critical(() => {}); fs.writeSync(1, `${6 * 7}`); for (;;);\n");
    await repl.printed(/42/);
    repl.type(CTRL_C);
    await repl.printed(/ERR_SCRIPT_EXECUTION_INTERRUPTED/);
  });

  test.each(['at once', 'a turn later'])(
    '--trace-sigint prints its trace after a section, %s',
    async (data) => {
      const child = await interrupt(
        'SIGINT',
        async ({ critical, say, turn, data }) => {
          critical(() => {});
          if (data !== 'at once') await turn();
          for (say('ready'); ;);
        },
        { data, command: (file) => [process.execPath, '--trace-sigint', file] },
      );
      await child.ends([], 'SIGINT');
      expect(child.output).toContain('KEYBOARD_INTERRUPT');
    },
  );

  test('still breaks a script inside a loop', async () => {
    const child = await interrupt('SIGINT', ({ AtomicLoop, require, say, codeOf }) => {
      const run = () =>
        require('node:vm').runInNewContext(
          'say("ready"); for (;;);',
          { say },
          { breakOnSigint: true },
        );
      AtomicLoop.with(() => say(codeOf(run)));
    });
    await child.ends(['ERR_SCRIPT_EXECUTION_INTERRUPTED']);
  });
});

const PROFILED = {
  command: (file, folder) => [process.execPath, '--cpu-prof', `--cpu-prof-dir=${folder}`, file],
};

function sampledFunctions(child) {
  const name = readdirSync(child.folder).find((file) => file.endsWith('.cpuprofile'));
  return JSON.parse(child.read(name)).nodes.map((node) => node.callFrame.functionName);
}

test('--cpu-prof goes on sampling with every signal blocked, and after a raise', async () => {
  const child = start(async ({ critical, validSignals, SignalStream, raise, say, turn }) => {
    const stream = new SignalStream(['PROF', 'USR2']);
    function sampledWhileBlocked() {
      for (const begun = process.cpuUsage(); process.cpuUsage(begun).user < 200_000;);
    }
    raise('USR2');
    critical(sampledWhileBlocked, validSignals());
    say(stream.pending().map((event) => event.signal));
    stream.close();
    await turn();
  }, PROFILED);
  await child.ends([['SIGUSR2']]);
  expect(sampledFunctions(child)).toContain('sampledWhileBlocked');
});

test.each(['its id', 'its id as text', 'its group'])(
  '--cpu-prof goes on sampling after a loop has taken a process.kill to %s',
  async (data) => {
    const child = start(
      ({ AtomicLoop, say, data }) => {
        function sampledAfterKill() {
          for (const begun = process.cpuUsage(); process.cpuUsage(begun).user < 200_000;);
        }
        const { pid } = process;
        AtomicLoop.with((loop) => {
          say(process.kill({ 'its id': pid, 'its id as text': `${pid}`, 'its group': -pid }[data]));
          say(loop.sleepSync(60_000));
          sampledAfterKill();
        });
      },
      { ...PROFILED, data, group: true },
    );
    await child.ends([true, false], 'SIGTERM');
    expect(sampledFunctions(child)).toContain('sampledAfterKill');
  },
);

test("in a loop, process.kill fails with Node's own error, and a signal that nobody takes kills", async () => {
  await start(({ AtomicLoop, say, codeOf, require }) => {
    const { pid: ended } = require('node:child_process').spawnSync('true');
    AtomicLoop.with(() => {
      say(codeOf(() => process.kill(ended, 'SIGTERM')));
      process.kill(process.pid, 'SIGUSR2');
      say('survived');
    });
  }).ends(['ESRCH'], 'SIGUSR2');
});

test('--disable-sigusr1 does not stop SIGUSR1 from being watched, and holds again after', async (context) => {
  context.skip(
    !process.allowedNodeEnvironmentFlags.has('--disable-sigusr1'),
    'it came with Node 22',
  );
  await start(
    async ({ SignalStream, kill, say, turn }) => {
      const stream = new SignalStream('USR1');
      kill(process.pid, 'USR1');
      say(stream.wait().length);
      stream.close();
      await turn();
      kill(process.pid, 'USR1');
    },
    { command: (file) => [process.execPath, '--disable-sigusr1', file] },
  ).ends([1]);
});

describe("another addon's handler", () => {
  test.each(PLACES)(
    'is the action: called beside subscribers, and held by a block, in %s',
    async (place) => {
      await start(
        ({ foreign, AtomicLoop, critical, raise, say }) => {
          foreign.install(15);
          const loop = new AtomicLoop();
          raise('TERM');
          say(loop.run, foreign.counter(0));
          loop.close();
          critical(() => {
            raise('TERM');
            say(foreign.counter(0));
          });
          say(foreign.counter(0), foreign.counter(1) === process.pid);
        },
        { place },
      ).ends([false, 1, 1, 2, true], 'SIGTERM');
    },
  );

  test('can be replaced, passed back, and is the kernel’s again afterwards', async () => {
    await start(async ({ foreign, bsdSignal, sigaction, raise, say, turn, dispositions }) => {
      foreign.install(15);
      const before = dispositions();
      const previous = sigaction('TERM', { handler: () => say('ours') });
      raise('TERM');
      say(typeof previous.handler, foreign.counter(0));
      sigaction('TERM', previous);
      await turn();
      raise('TERM');
      say(
        foreign.counter(0),
        dispositions() === before,
        sigaction('TERM').handler === previous.handler,
      );
      bsdSignal('HUP', previous.handler);
      raise('HUP');
      say(foreign.counter(0));
    }).ends(['ours', 'object', 0, 1, true, true, 2]);
  });

  test('with SA_RESETHAND runs once', async () => {
    await start(async ({ foreign, critical, raise, say, turn }) => {
      foreign.installOnce(15);
      critical(() => raise('TERM'));
      say(foreign.counter(0));
      await turn();
      raise('TERM');
    }).ends([1], 'SIGTERM');
  });

  test('cannot change the errno of the code that was interrupted', async () => {
    await start(({ foreign, AtomicLoop, say }) => {
      foreign.install(15);
      AtomicLoop.with(() => say(foreign.errnoSurvives(15), foreign.counter(0)));
    }).ends([1, 1], 'SIGTERM');
  });

  test('that installs over ours and chains is called once, in every order', async () => {
    await start(async ({ foreign, SignalStream, raise, say, turn, signalNumber }) => {
      const signo = signalNumber('WINCH');
      const check = (stream) => {
        raise(signo);
        say([foreign.counter(0), stream?.pending().length]);
      };
      const first = new SignalStream(signo);
      foreign.installChaining(signo);
      check(first);
      first.close();
      await turn();
      const second = new SignalStream(signo);
      check(second);
      second.close();
      await turn();
      check();
      foreign.uninstall(signo);
      check();
    }).ends([
      [1, 1],
      [2, 1],
      [3, null],
      [3, null],
    ]);
  });

  test('that installs over an unused signal spoils neither a later section nor a listener', async () => {
    await start(async ({ foreign, critical, raise, say, turn, once, stayAlive }) => {
      critical(() => {});
      foreign.install(15);
      await turn();
      critical(() => {
        raise('TERM');
        say(foreign.counter(0));
      });
      await turn();
      const [timer, heard] = [stayAlive(), once(process, 'SIGTERM')];
      raise('TERM');
      say(await heard, foreign.counter(0));
      clearInterval(timer);
    }).ends([0, ['SIGTERM', 15], 1]);
  });

  test('that installs between sections that keep coming is soon held by them', async () => {
    await start(async ({ foreign, critical, raise, say, turn }) => {
      for (let round = 0; round < 5; round++) await turn(critical(() => {}));
      foreign.install(15);
      const isHeld = () => {
        const before = foreign.counter(0);
        raise('TERM');
        return foreign.counter(0) === before;
      };
      while (!critical(isHeld)) await turn();
      say('held');
    }).ends(['held']);
  });

  test('that is a libuv watcher hears the signal, and a loop hears it once', async () => {
    await start(async ({ foreign, AtomicLoop, raise, say, eventually, turn }) => {
      foreign.watch(15);
      new AtomicLoop({ listeners: 'now', onSignal: () => say('onSignal') });
      raise('TERM');
      say(await eventually(() => foreign.counter(2)));
      await turn();
    }).ends(['onSignal', 1], 'SIGTERM');
  });
});

test("loops work under vitest's threads pool", async () => {
  const config = ['--root', 'test/fixtures', '--config', 'threads-pool.config.mjs'];
  const program = new Program([process.execPath, tool('vitest'), 'run', ...config]);
  expect(await program.ended).toEqual({ code: 0, signal: null });
  expect(program.output).toMatch(/Tests +1 passed/);
});
