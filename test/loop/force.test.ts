// notice, forceOnRepeat, deadlineMs and exitBySignal.
import { setTimeout as sleep } from 'node:timers/promises';

import { describe, expect, test } from 'vitest';

import { inBash, interrupt, PLACES, start } from '../support/child';

// The library measures this window, so here time itself is what must pass.
const PAST_THE_ECHO_WINDOW = 300;

const stuck = ({ AtomicLoop, say, data }) => {
  new AtomicLoop(data);
  say('ready');
  for (;;);
};

describe.each(PLACES)('with %s stuck in a step', (place) => {
  test('the notice appears once, as text, and a later repeat kills', async () => {
    const data = { notice: '100%s sure…', forceOnRepeat: true };
    const child = await interrupt('SIGINT', stuck, { place, data });
    await child.printed(/sure/);
    await sleep(PAST_THE_ECHO_WINDOW);
    child.kill('SIGINT');
    await child.ends([], 'SIGINT');
    expect(child.output).toBe('100%s sure…\n');
  });

  test('the deadline kills by the first signal, and not before its time', async () => {
    // Looking for the terminal sets a timer, which would wake the keeper in the handler's place.
    const child = start(stuck, { place, data: { deadlineMs: 500, ctrlC: 'key' } });
    await child.says('ready');
    const sentAt = performance.now();
    child.kill('SIGTERM');
    await child.ends([], 'SIGTERM');
    expect(performance.now() - sentAt).toBeGreaterThanOrEqual(500);
  });
});

test('quick repeats are one request, and another signal is no repeat', async () => {
  await start(({ AtomicLoop, critical, kill, pause, say }) => {
    AtomicLoop.with(
      () => {
        kill(process.pid, 'INT');
        kill(process.pid, 'INT');
        // An echo that a long section holds is still an echo.
        critical(() => {
          kill(process.pid, 'INT');
          pause(300);
        });
        kill(process.pid, 'TERM');
        say('finished');
      },
      { forceOnRepeat: true },
    );
  }).ends(['finished'], 'SIGINT');
});

test('a masked signal starts no notice, repeat or deadline until it is unmasked', async () => {
  const child = start(({ AtomicLoop, sigblock, sigmask, sigsetmask, raise, pause, say, fs }) => {
    new AtomicLoop({ notice: 'notice', forceOnRepeat: true, deadlineMs: 500 });
    const before = sigblock(sigmask('TERM'));
    raise('TERM');
    pause(700);
    raise('TERM');
    fs.writeSync(2, 'leaving\n');
    say('left');
    sigsetmask(before);
    for (;;);
  });
  await child.ends(['left'], 'SIGTERM');
  expect(child.output).toMatch(/^leaving\nnotice\nsigaction: still running/);
});

test('a running deadline waits for no critical section, nor for onEnd', async () => {
  await start(({ AtomicLoop, critical, raise }) => {
    const onEnd = () =>
      critical(() => {
        for (;;);
      });
    AtomicLoop.with(() => raise('INT'), { deadlineMs: 50, onEnd });
  }).ends([], 'SIGINT');
});

test('closing the loop ends its deadline, and stop() starts none', async () => {
  await start(({ AtomicLoop, raise, pause, say }) => {
    new AtomicLoop({ deadlineMs: 0, signals: 'HUP' }).stop();
    AtomicLoop.with(() => raise('INT'), { deadlineMs: 400 });
    say(pause(600));
  }).ends([false], 'SIGINT');
});

test('the notice is out before a quick program ends', async () => {
  const child = start(({ AtomicLoop, raise }) => {
    AtomicLoop.with(() => raise('INT'), {
      notice: 'stopping',
      onEnd: () => console.error('onEnd'),
    });
    process.exit();
  });
  await child.ends([], 'SIGINT');
  expect(child.output).toBe('stopping\nonEnd\n');
});

describe('with stderr full', () => {
  const body = ({ AtomicLoop, say, data, fs, folder, codeOf, until }) => {
    const filler = fs.openSync(`${folder}/stderr`, fs.constants.O_WRONLY | fs.constants.O_NONBLOCK);
    while (codeOf(() => fs.writeSync(filler, 'x')) !== 'EAGAIN');
    const loop = new AtomicLoop({ notice: 'never written', ...data });
    say('ready');
    until(() => !loop.run);
    say('finished');
    if (Object.keys(data).length > 0) for (;;);
  };
  const command = inBash('mkfifo "$TEST_FOLDER/stderr"; exec "$@" 2<>"$TEST_FOLDER/stderr"');

  test.each([
    ['the step finishes and the process exits', {}, 'SIGINT'],
    ['the deadline kills', { deadlineMs: 1000 }, 'SIGINT'],
    ['a repeat kills', { forceOnRepeat: true }, 'SIGINT'],
  ])('%s', async (_, data, end) => {
    const child = await interrupt('SIGINT', body, { command, data });
    await child.says('finished');
    if (data.forceOnRepeat) {
      await sleep(PAST_THE_ECHO_WINDOW);
      child.kill('SIGINT');
    }
    await child.ends([], end);
  });
});

describe('exitBySignal', () => {
  test.each([
    ['a natural exit', '', 'SIGTERM'],
    ['process.exit(0)', 'process.exit(0)', 'SIGTERM'],
    ['a status of its own', 'process.exitCode = 3', 3],
    ['an uncaught error', 'throw new Error()', 1],
  ])('after %s', async (_, data, end) => {
    await start(
      ({ AtomicLoop, raise, say, data }) => {
        AtomicLoop.with(() => raise('TERM'));
        process.on('exit', () => say('exit listener'));
        setImmediate(new Function(data));
      },
      { data },
    ).ends(['exit listener'], end);
  });

  test('leaves a loop alone that was only stopped', async () => {
    await start(({ AtomicLoop }) => {
      AtomicLoop.with((loop) => loop.stop());
    }).ends([]);
  });

  test.for(PLACES)('works for a loop that is still open in %s', async (place, context) => {
    context.skip(
      place === 'a lone worker' && process.platform !== 'linux',
      'only glibc tells the status',
    );
    await start(
      ({ AtomicLoop, raise, say }) => {
        new AtomicLoop({ onEnd: say });
        raise('INT');
      },
      { place },
    ).ends([true], 'SIGINT');
  });

  test('lets all output reach a slow pipe first', async () => {
    const child = start(
      ({ AtomicLoop, raise }) => {
        AtomicLoop.with(() => raise('INT'));
        process.stdout.write('x'.repeat(1_000_000));
      },
      { command: inBash('"$@" | { read -r -n 1; sleep 0.2; wc -c; }; echo "${PIPESTATUS[0]}"') },
    );
    await child.ends([]);
    expect(child.output.trim().split(/\s+/).map(Number)).toEqual([999_999, 130]);
  });
});

test("an 'exit' that the program emits itself is not taken for the real one", async () => {
  await start(async ({ worker, once, raise, say }) => {
    process.emit('exit', 0);
    // Once the process is exiting, a worker that ends no longer gives back its blocks.
    await once(
      worker(({ blockSignals }) => blockSignals()),
      'exit',
    );
    raise('TERM');
    say('survived');
  }).ends([], 'SIGTERM');
});
