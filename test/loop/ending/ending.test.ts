// A failure never looks like a clean stop, and whatever the package cuts, it names.
import { describe, expect, test } from 'vitest';

import { inBash, interrupt, start } from '../../support/child';
import { CTRL_C } from '../../support/program';

test('onEnd runs when an abort listener exits as the loop closes', async () => {
  await start(({ AtomicLoop, say }) => {
    AtomicLoop.with((loop) => loop.abortSignal.addEventListener('abort', () => process.exit(0)), {
      onEnd: say,
    });
  }).ends([false]);
});

test('a wrapper of process.exit that flushes first is called once', async () => {
  await start(({ AtomicLoop, raise, stayAlive, say }) => {
    const { exit } = process;
    process.exit = () => {
      say('called');
      setTimeout(() => {
        say('flushed');
        exit();
      }, 50);
    };
    stayAlive();
    AtomicLoop.main(() => raise('TERM'), { lingerMs: 0 });
  }).ends(['called', 'flushed'], 'SIGTERM');
});

describe('an error that has not reached the top', () => {
  const fails = async ({ AtomicLoop, require, raise, stayAlive, say, data }) => {
    const fail = () => {
      throw new Error('disk full');
    };
    if (data.signalExit) require('signal-exit').onExit(() => {});
    if (data.listens) process.on('SIGINT', () => process.exit());
    const body = () => {
      raise('INT');
      return data.in === 'the body' && fail();
    };
    const onEnd = async () => data.in === 'onEnd' && fail();
    try {
      await AtomicLoop.main(async () => body(), { onEnd, ...data.options });
    } finally {
      say('cleaning up');
      while (data.spins);
      await new Promise(data.drains ? Boolean : stayAlive);
    }
  };

  test.each([
    ['its own wait', 'onEnd', {}],
    ['lingerMs', 'the body', { options: { lingerMs: 10 } }],
    ['the deadline', 'onEnd', { options: { deadlineMs: 300 }, spins: true }],
    ['an empty event loop', 'onEnd', { drains: true }],
    ["a listener's exit", 'onEnd', { listens: true }],
  ])('is printed when the job ends by %s, with status 1', async (_, where, more) => {
    const child = start(fails, { data: { in: where, ...more } });
    await child.ends(['cleaning up'], 1);
    expect(child.output.match(/Error: disk full\n +at /g)).toHaveLength(1);
  });

  test('is printed before a second Ctrl-C kills', async () => {
    const child = start(fails, { data: { in: 'onEnd' }, terminal: true });
    await child.printed(/waiting for/);
    child.type(CTRL_C);
    await child.ends(['cleaning up'], 'SIGINT');
    expect(child.output).toMatch(/disk full/);
  });

  test('is printed before signal-exit kills', async () => {
    const child = start(fails, { data: { in: 'onEnd', signalExit: true } });
    await child.ends(['cleaning up'], 'SIGINT');
    expect(child.output).toMatch(/disk full/);
  });

  test('is not printed without report', async () => {
    const child = start(fails, { data: { in: 'onEnd', options: { report: false, lingerMs: 0 } } });
    await child.ends(['cleaning up'], 'SIGINT');
    expect(child.output).toBe('');
  });

  test('is printed when onEnd exits with 0', async () => {
    const child = start(({ AtomicLoop }) => {
      AtomicLoop.main(() => JSON.parse('{'), { onEnd: () => process.exit(0) });
    });
    await child.ends([], 1);
    expect(child.output).toMatch(/SyntaxError/);
  });
});

describe('SIGTERM while the onEnd of a failed job saves', () => {
  const job = async ({ AtomicLoop, raise, turn, say, stayAlive, data }) => {
    const fail = (where) => {
      if (data.in === where) throw new Error('disk full');
    };
    if (data.listens) process.on('SIGTERM', () => process.exit());
    const onEnd = async () => {
      raise('TERM');
      await turn();
      say('saved');
      fail('onEnd');
    };
    try {
      await AtomicLoop.main(async () => fail('the body'), { onEnd, ...data.options });
    } finally {
      await new Promise(stayAlive);
    }
  };

  test.each([
    [{ in: 'the body' }, 1],
    [{ in: 'onEnd' }, 1],
    [{ in: 'the body', place: 'a worker' }, 1],
    [{ in: 'the body', listens: true }, 1],
    [{ in: 'the body', options: { report: false } }, 'SIGTERM'],
  ])('lets it finish, and with %j the job ends with %s', async (data, end) => {
    const child = start(job, { data, place: data.place });
    await child.ends(['saved'], end);
    expect(child.output.match(/Error: disk full\n +at /g)).toHaveLength(1);
  });
});

test.each(['sync', 'async'])(
  'a program that catches the error of a %s body ends as it likes',
  async (data) => {
    const child = start(
      async ({ AtomicLoop, require, raise, say, data }) => {
        const fail = () => {
          raise('TERM');
          JSON.parse('{');
        };
        try {
          await AtomicLoop.main(data === 'sync' ? fail : async () => fail());
        } catch ({ name }) {
          say(await require('node:timers/promises').setTimeout(10, name));
        }
      },
      { data },
    );
    await child.ends(['SyntaxError'], 'SIGTERM');
    expect(child.output).toBe('');
  },
);

test.each([
  [
    'that the program has caught, and has set a status for,',
    'raise("TERM"); process.exitCode = 3; fail()',
    false,
  ],
  ['of an earlier loop that no signal interrupted', 'fail()', true],
  ["that is the loop's own abort", 'raise("TERM"); loop.abortSignal.throwIfAborted()', true],
])('an error %s is left to the program', async (_, code, lingers) => {
  const child = start(
    ({ AtomicLoop, raise, codeOf, stayAlive, say, data }) => {
      const body = (loop) => new Function('loop', 'raise', data.code)(loop, raise);
      say(codeOf(() => AtomicLoop.with(body, { report: true })) !== 'no error');
      if (data.lingers) stayAlive();
      AtomicLoop.main(() => raise('TERM'), { lingerMs: 50 });
    },
    { data: { code, lingers } },
  );
  await child.ends([true], lingers ? 'SIGTERM' : 3);
  expect(child.output).not.toMatch(/failed/);
});

describe('an async onEnd', () => {
  test.each([
    ['a stray rejection', 'Promise.reject(new Error("stray"))', undefined, 1],
    ['process.exit', 'process.exit()', undefined, 0],
    [
      'a closed pipe',
      'setInterval(() => process.stdout.write("x\\n"))',
      '"$@" | head -1; exit "${PIPESTATUS[0]}"',
      1,
    ],
  ])('that %s runs in mid-step gets a line', async (_, data, script, status) => {
    const child = start(
      ({ AtomicLoop, stayAlive, say, data }) => {
        const step = () => new Promise(() => stayAlive(new Function(data)()));
        AtomicLoop.main(async () => await Promise.resolve().then(step), {
          onEnd: async (flag) => say(flag),
        });
      },
      { data, command: script && inBash(script) },
    );
    await child.ends([false], status);
    expect(child.output).toMatch(/onEnd has returned a promise, and the exit does not wait for it/);
  });

  test('that is pending when the event loop runs empty gets a line, and status 1', async () => {
    const child = await interrupt('SIGTERM', ({ AtomicLoop, say }) => {
      AtomicLoop.main(
        (loop) => {
          say('ready');
          return loop.sleep(1e9);
        },
        {
          onEnd: () => new Promise(() => {}),
        },
      );
    });
    await child.ends([], 1);
    expect(child.output).toMatch(/^sigaction: onEnd has not finished.* run empty\.\n$/);
  });

  test('that only the end of the event loop has started changes no status', async () => {
    await start(({ AtomicLoop, say }) => {
      new AtomicLoop({ report: true, onEnd: async () => say('saved') });
    }).ends(['saved']);
  });

  test.each([
    ['itself', /^$/],
    ['something else', /onEnd has not finished, and the exit does not wait/],
  ])('that %s ends by process.exit(0) prints %s', async (data, output) => {
    const child = start(
      ({ AtomicLoop, raise, turn, stayAlive, data }) => {
        const exit = () => turn().then(() => process.exit(0));
        if (data !== 'itself') exit();
        const onEnd = () => (data === 'itself' ? exit() : new Promise(stayAlive));
        AtomicLoop.main(async () => raise('TERM'), { onEnd });
      },
      { data },
    );
    await child.ends([], 'SIGTERM');
    expect(child.output).toMatch(output);
  });
});
