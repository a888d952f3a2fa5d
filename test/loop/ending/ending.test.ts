// A failure never looks like a clean stop, and whatever the package cuts, it names.
import { describe, expect, test } from 'vitest';

import { Checkpoint } from '../../support/checkpoint';
import { interrupt, start } from '../../support/child';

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

const TOLD = /^sigaction: the job has failed: Error: disk full\r?$/gm;

describe.each(['with', 'main'])('after a signal, an error that leaves a loop of %s', (form) => {
  const fails = async ({ AtomicLoop, raise, stayAlive, heard, say, data }) => {
    const fail = () => {
      throw new Error('disk full\nof logs');
    };
    if (data.listens) process.on('SIGINT', () => process.exit(0));
    if (data.status) process.exitCode = data.status;
    const body = async () => {
      raise('INT');
      if (data.in === 'the body') fail();
    };
    const onEnd = async () => (data.in === 'onEnd' ? fail() : data.isSlow && heard());
    const run = () => AtomicLoop[data.form](body, { onEnd, ...data.options });
    try {
      await (data.isNested ? AtomicLoop.with(run) : run());
    } catch (error) {
      say(error.name, process.exitCode);
      while (data.spins);
      if (data.stays) await new Promise(stayAlive);
    }
  };

  test.each([
    ['the program catches it', 'the body', {}],
    ['it comes from onEnd', 'onEnd', {}],
    ['it leaves an outer loop too', 'the body', { isNested: true }],
    ['report is off', 'the body', { options: { report: false } }],
    ['lingerMs ends the job', 'the body', { stays: true, options: { lingerMs: 10 } }],
    ['the deadline does', 'onEnd', { spins: true, options: { deadlineMs: 300, lingerMs: 1e4 } }],
    ['a listener exits with 0', 'the body', { stays: true, listens: true }],
    ['the program has set a status', 'the body', { status: 3 }],
  ])('is told once, and is no clean stop, if %s', async (_, where, more) => {
    const child = start(fails, { data: { form, in: where, ...more } });
    const status = more.status ?? 1;
    await child.ends(['Error', status], status);
    expect(child.output.match(TOLD)).toHaveLength(1);
    expect(child.output).not.toMatch(/of logs/);
  });

  test('is told before onEnd has finished', async () => {
    const child = start(fails, { data: { form, in: 'the body', isSlow: true } });
    await child.printed(/disk full/);
    child.resume();
    await child.ends(['Error', 1], 1);
  });
});

test.each([
  ['the body catches', 'try { fail() } catch {}'],
  ["is the loop's own abort", 'loop.abortSignal.throwIfAborted()'],
  ['is its cancellation', 'loop.cancelSignal.throwIfAborted()'],
  [
    'is its abort, and leaves an inner loop',
    'AtomicLoop.with(() => loop.abortSignal.throwIfAborted())',
  ],
])('after a signal, an error that %s is no failure', async (_, data) => {
  const child = start(
    ({ AtomicLoop, raise, codeOf, data }) => {
      const body = (loop) =>
        new Function('loop', 'AtomicLoop', data)(loop, AtomicLoop, raise('TERM'));
      codeOf(() => AtomicLoop.with(body, { graceMs: 0 }));
    },
    { data },
  );
  await child.ends([], 'SIGTERM');
  expect(child.output).toBe('');
});

test("an error with no signal is the program's, also if a signal stops a later loop", async () => {
  const child = start(({ AtomicLoop, raise, codeOf }) => {
    codeOf(() => AtomicLoop.with(() => JSON.parse('{')));
    AtomicLoop.main(() => raise('TERM'));
  });
  await child.ends([], 'SIGTERM');
  expect(child.output).toBe('');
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
    [{ in: 'the body', options: { report: false } }, 1],
  ])('lets it finish, and with %j the job ends with %s', async (data, end) => {
    const child = start(job, { data, place: data.place });
    await child.ends(['saved'], end);
    expect(child.output.match(TOLD)).toHaveLength(1);
  });
});

describe('a crash between the two halves of a transfer', () => {
  const transfer = ({ AtomicLoop, Checkpoint, fs, folder, turn, data }) => {
    const checkpoint = new Checkpoint(`${folder}/accounts`);
    const state = { from: 100, to: 0 };
    const log = checkpoint.output(`${folder}/log`);
    checkpoint.save(state);
    fs.writeFileSync(`${folder}/results`, 'old');
    const ON_END = {
      saves: () => checkpoint.save(state),
      writes: () => fs.promises.writeFile(`${folder}/results`, 'new'),
      exits: () => process.exit(0),
    };
    const body = async () => {
      state.from -= 10;
      log.write('begun');
      await turn(Promise.reject(new Error('stray')));
      state.to += 10;
    };
    AtomicLoop.main(body, { onEnd: ON_END[data] });
  };

  test.each(['saves', 'writes', 'exits'])('skips an onEnd that %s', async (data) => {
    const child = start(transfer, { data });
    await child.ends([], 1);
    expect(child.output).toMatch(/^sigaction: onEnd was skipped.*\n[^]*Error: stray/);
    expect(Checkpoint.read(`${child.folder}/accounts`)).toEqual({ from: 100, to: 0 });
    expect([child.read('results'), child.read('log')]).toEqual(['old', 'begun']);
  });
});

describe('an async onEnd', () => {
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
      new AtomicLoop({ onEnd: async () => say('saved') });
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

test.each([
  [true, 'resolved', 'SIGTERM', 'sigaction: the stop has cut the clean-up short.\n'],
  [false, 'AbortError', 0, ''],
])(
  'after a signal, with exitBySignal: %s, an abort that cuts onEnd leaves main as %s',
  async (data, result, end, output) => {
    const child = start(
      async ({ AtomicLoop, raise, say, data: exitBySignal }) => {
        let signal;
        const body = async (loop) => {
          signal = loop.abortSignal;
          raise('TERM');
          return 'resolved';
        };
        const onEnd = async () => signal.throwIfAborted();
        say(await AtomicLoop.main(body, { onEnd, exitBySignal }).catch((error) => error.name));
      },
      { data },
    );
    await child.ends([result], end);
    expect(child.output).toBe(output);
  },
);

test("after a signal, main takes an inner loop's abort for the stop", async () => {
  const child = start(({ AtomicLoop, raise }) =>
    AtomicLoop.main(() =>
      AtomicLoop.with((loop) => {
        raise('TERM');
        loop.abortSignal.throwIfAborted();
      }),
    ),
  );
  await child.ends([], 'SIGTERM');
  expect(child.output).toBe('');
});

test("after a signal, an outer loop's abort in a step is not told as a failure", async () => {
  const child = start(({ AtomicLoop, raise, turn }) =>
    AtomicLoop.main((outer) => {
      const step = async (item) => {
        await turn();
        if (item === 1) raise('TERM');
        else await turn().then(turn);
        outer.abortSignal.throwIfAborted();
      };
      return AtomicLoop.with((loop) => loop.each([1, 2], step, { concurrency: 2 }));
    }),
  );
  await child.ends([], 'SIGTERM');
  expect(child.output).toBe('');
});
