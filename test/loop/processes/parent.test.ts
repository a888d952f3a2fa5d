// stopWithParent.
import { describe, expect, test } from 'vitest';

import { inBash, interrupt, MAIN, PLACES, start, underNpm } from '../../support/child';
import { eventually, isGone, needsCommand, needsLinux } from '../../support/host';

describe('stopWithParent', () => {
  const job = ({ AtomicLoop, critical, say, until }) => {
    const other = new AtomicLoop();
    const body = (loop) => {
      critical(() => say('ready'));
      say(until(() => loop.interruptedBy).signal, other.run);
    };
    AtomicLoop.with(body, { stopWithParent: true, onEnd: say });
  };

  test.each([...PLACES.map((place) => ['SIGKILL', place]), ['SIGTERM', MAIN]])(
    'when npm gets %s with a shell in between, a loop in %s finishes and saves',
    async (signal, place) => {
      const options = { place, group: true, command: underNpm('JOB; true') };
      const { said } = await (await interrupt(signal, job, options)).outcome();
      expect(said).toEqual(['SIGTERM', true, true]);
    },
  );

  test.each(['a step', 'a section'])(
    'the death of a parent that was reading stdout cuts not %s that prints',
    async (data) => {
      const launcher = `require('node:child_process')
        .spawn(process.execPath, process.argv.slice(1), { stdio: [0, 'pipe', 2] })
        .stdout.resume()`;
      const child = await interrupt(
        'SIGKILL',
        async ({ AtomicLoop, critical, say, turn, data }) => {
          const step = async () => {
            say('ready');
            while (!(await new Promise((resolve) => process.stdout.write('.', resolve))));
            await turn();
            say('finished');
          };
          const body = async (loop) => {
            await (data === 'a section' ? critical(step) : step());
            say(loop.run);
          };
          await AtomicLoop.with(body, { stopWithParent: true, onEnd: say });
        },
        { data, group: true, command: (file) => [process.execPath, '-e', launcher, file] },
      );
      await child.ends(['finished', false, true], 'SIGKILL');
    },
  );

  test('a closed pipe still ends a job whose parent lives', async () => {
    await start(
      ({ AtomicLoop }) => {
        new AtomicLoop({ stopWithParent: true });
        setInterval(() => process.stdout.write('line\n'), 1);
      },
      { command: inBash('"$@" | head -1; exit "${PIPESTATUS[0]}"') },
    ).ends([], 1);
  });

  test('a parent that ended before the loop opened counts, and starts the deadline', async () => {
    const child = await interrupt(
      'SIGKILL',
      ({ AtomicLoop, say, until }) => {
        const parent = process.ppid;
        until(() => process.ppid !== parent, say('ready'));
        say(new AtomicLoop({ stopWithParent: true, deadlineMs: 200 }).run);
        for (;;);
      },
      { group: true, command: inBash('"$@"; true') },
    );
    await child.ends([false], 'SIGKILL');
  });

  test('a parent that ends during a hung onEnd starts the deadline', async () => {
    const child = await interrupt(
      'SIGKILL',
      ({ AtomicLoop, say }) => {
        const onEnd = () => {
          for (say('ready'); ;);
        };
        AtomicLoop.with(() => {}, { stopWithParent: true, deadlineMs: 200, onEnd });
      },
      { group: true, command: inBash('"$@"; true') },
    );
    await child.ends([], 'SIGKILL');
  });

  test('a parent that ends while a signal waits counts, if the loop never gets that signal', async () => {
    const child = await interrupt(
      'SIGKILL',
      ({ AtomicLoop, critical, raise, sigwait, say, until }) => {
        const parent = process.ppid;
        const loop = new AtomicLoop({ stopWithParent: true });
        critical(() => {
          raise('INT');
          until(() => process.ppid !== parent, say('ready'));
          AtomicLoop.with(() => {}, { stopWithParent: true }); // which looks at the parent at once
          sigwait('INT');
        });
        say(loop.sleepSync(1e9), loop.interruptedBy.signal);
      },
      { group: true, command: inBash('"$@"; true') },
    );
    await child.ends([false, 'SIGTERM'], 'SIGKILL');
  });

  test('an ancestor in another process group does not count', async () => {
    const child = await interrupt(
      'SIGKILL',
      ({ AtomicLoop, say, hear }) => {
        const loop = new AtomicLoop({ stopWithParent: true });
        hear(say('ready'));
        say(loop.sleepSync(400));
      },
      { group: true, command: inBash('set -m; ("$@"; true) & wait') },
    );
    await eventually(() => isGone(child.pid));
    child.resume();
    await child.ends([true], 'SIGKILL');
  });

  test('as PID 1 it says that it cannot work, and main starts without a word', async (context) => {
    needsLinux(context, 'pid namespaces');
    needsCommand(context, 'unshare', '-Urpf', 'true');
    const child = start(
      ({ AtomicLoop, require, say }) => {
        AtomicLoop.main(() => say(require('node:child_process').spawnSync('true').status));
        process.stderr.write('then: ');
        AtomicLoop.with((loop) => say(loop.run), { stopWithParent: true });
      },
      { command: (file) => ['unshare', '-Urpf', '--kill-child', process.execPath, file] },
    );
    await child.ends([0, true]);
    expect(child.output).toMatch(/^then: .*stopWithParent does nothing here.*\n$/);
  });
});
