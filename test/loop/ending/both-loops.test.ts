// Whatever needs no signal ends the same with the addon and without: the same lines, and the same status.
import { expect, test } from 'vitest';

import { inBash, start } from '../../support/child';
import { BOTH_LOOPS } from '../../support/entries';

const FAILED = /^sigaction: the job has failed: Error: disk full\n$/;
const FAILED_AND_STUCK = /^.*the job has failed: Error: disk full\n.*never will.*\n$/;
const NEVER_FINISHED = /^sigaction: a loop's body never finished.*\n$/;
const NOT_AWAITED = /Error: .*Await the result of each.*ERR_INVALID_STATE/s;

/** Each is sent as text. Beside it are the output, less its stacks, and the status. */
const ENDINGS = {
  'the body throws, and onEnd exits': [
    ({ main, fail }) => main(fail, { onEnd: () => process.exit() }),
    FAILED,
    1,
  ],
  'the body rejects, and an async onEnd exits with 0': [
    ({ main, fail, turn }) =>
      main(async () => fail(), { onEnd: () => turn().then(() => process.exit(0)) }),
    FAILED,
    1,
  ],
  'the body throws, and onEnd never settles': [
    ({ main, fail }) => {
      try {
        main(fail, { onEnd: () => new Promise(Boolean) });
      } catch {
        // The program has had the error, but the loop is still closing.
      }
    },
    FAILED_AND_STUCK,
    1,
  ],
  'the body rejects, and onEnd never settles': [
    ({ main, fail }) => main(async () => fail(), { onEnd: () => new Promise(Boolean) }),
    FAILED_AND_STUCK,
    1,
  ],
  "the body throws its loop's abort, and onEnd exits": [
    ({ AtomicLoop }) => {
      const body = (loop) => {
        loop.stop();
        loop.abortSignal.throwIfAborted();
      };
      AtomicLoop.with(body, { onEnd: () => process.exit() });
    },
    /^$/,
    0,
  ],
  'the program catches the error, and exits': [
    ({ main, fail }) =>
      main(async () => fail(), { onEnd: async () => {} }).catch(() => process.exit()),
    /^$/,
    0,
  ],
  'the body closes its loop, and throws an error that is caught': [
    ({ main, fail }) => main(async (loop) => fail(loop.close())).catch(Boolean),
    /^$/,
    0,
  ],
  'an exit runs an onEnd that throws': [
    ({ AtomicLoop, fail }) => process.exit(void new AtomicLoop({ onEnd: fail })),
    /^Error: disk full\n$/,
    1,
  ],
  'an exit runs an onEnd that is async': [
    ({ AtomicLoop }) => new AtomicLoop({ onEnd: async () => console.log('begun') }),
    /^begun\nsigaction: onEnd has not finished, and the exit does not wait for it.\n$/,
    0,
  ],
  'the body exits': [
    ({ main }) => main(() => process.exit(), { onEnd: console.log }),
    /^sigaction: onEnd was skipped.*\n$/,
    0,
  ],
  'the body of a loop with no onEnd exits': [({ main }) => main(() => process.exit()), /^$/, 0],
  'a loop from new is open at a crash': [
    ({ AtomicLoop, fail }) => fail(new AtomicLoop({ onEnd: () => process.exit(0) })),
    /^sigaction: onEnd was skipped.*\n[^]*Error: disk full/,
    1,
  ],
  "a listener of 'uncaughtException' exits": [
    ({ AtomicLoop, fail }) => {
      process.on('uncaughtException', () => process.exit(3));
      fail(new AtomicLoop({ onEnd: console.log }));
    },
    /^sigaction: onEnd was skipped.*\n$/,
    3,
  ],
  'the program lives through an uncaught error, and exits later': [
    ({ AtomicLoop, fail }) => {
      process.on('uncaughtException', () => setImmediate(() => process.exit(3)));
      fail(new AtomicLoop({ onEnd: console.log }));
    },
    /^false\n$/,
    3,
  ],
  'a step never settles': [
    ({ AtomicLoop }) =>
      AtomicLoop.with((loop) => loop.each([1, 2], () => new Promise(Boolean)), {
        onEnd: console.log,
        report: false,
      }),
    NEVER_FINISHED,
    1,
  ],
  "the body never settles, and exit-hook's listener of 'beforeExit' exits with 0": [
    ({ main }) => {
      process.once('beforeExit', async () => process.exit(await 0));
      main(() => new Promise(Boolean));
    },
    NEVER_FINISHED,
    1,
  ],
  "a listener of 'beforeExit' wakes the body, which then exits": [
    ({ main, require, turn }) =>
      main(() => require('node:events').once(process, 'beforeExit').then(turn).then(process.exit)),
    /^$/,
    0,
  ],
  'an async body does not await its each': [
    ({ main, turn }) =>
      main(async (loop) => void loop.each([1, 2, 3], turn), { onEnd: console.log }),
    new RegExp(`^false\n.*${NOT_AWAITED.source}`, 's'),
    1,
  ],
  'an async body does not await an each whose only step may yet add items': [
    ({ main, turn }) => main(async (loop) => void loop.each([1], turn)),
    NOT_AWAITED,
    1,
  ],
  'a synchronous body does not return its each, which gives false': [
    ({ AtomicLoop, turn }) => {
      try {
        AtomicLoop.with((loop) => void loop.each([1, 2, 3], turn).then(console.log));
      } catch ({ code }) {
        console.log(code);
      }
    },
    /^ERR_INVALID_STATE\nfalse\n$/,
    0,
  ],
  'a body that has stopped its loop leaves its each': [
    ({ main, turn }) => main(async (loop) => loop.stop(loop.each([1, 2, 3], turn))),
    /^$/,
    0,
  ],
  "the lanes of an inner loop end with the outer loop's abort": [
    ({ AtomicLoop, main, turn }) =>
      main((outer) => {
        const step = () => turn().then(() => outer.stop() ?? outer.abortSignal.throwIfAborted());
        return AtomicLoop.with((loop) => loop.each([1, 2], step, { concurrency: 2 }));
      }).then(console.log),
    /^undefined\n$/,
    0,
  ],
  'the lanes of a stopped loop end with the aborts of loops inside them': [
    ({ AtomicLoop, main, turn }) =>
      main((outer) => {
        const body = (loop) => turn().then(() => outer.stop() ?? loop.abortSignal.throwIfAborted());
        const step = () => AtomicLoop.with(body, { stopOn: outer.abortSignal });
        return outer.each([1, 2], step, { concurrency: 2 });
      }).then(console.log),
    /^false\n$/,
    0,
  ],
  'the abort of an inner loop leaves a body whose own loop has not stopped': [
    ({ AtomicLoop, main }) =>
      main(() => AtomicLoop.with((loop) => loop.stop() ?? loop.abortSignal.throwIfAborted())),
    /AbortError/,
    1,
  ],
  "an inner loop's body and onEnd both end with the abort": [
    ({ AtomicLoop, main }) =>
      main((loop) => {
        const abort = () => loop.stop() ?? loop.abortSignal.throwIfAborted();
        AtomicLoop.with(abort, { onEnd: abort });
      }),
    /^$/,
    0,
  ],
  'a clean-up loop ends with an abort of its own, after the stop': [
    ({ AtomicLoop, main }) =>
      main((outer) => {
        outer.stop();
        const stopOn = AbortSignal.abort();
        AtomicLoop.with((loop) => loop.abortSignal.throwIfAborted(), { stopOn });
      }),
    /AbortError/,
    1,
  ],
  "a step fails with an inner loop's abort, and another exits": [
    ({ AtomicLoop, main, turn }) => {
      const abort = (loop) => loop.stop() ?? loop.abortSignal.throwIfAborted();
      const step = (item) => (item ? AtomicLoop.with(abort) : turn().then(() => process.exit(0)));
      main((loop) => loop.each([0, 1], step, { concurrency: 2 }));
    },
    /^sigaction: a step has failed: .*AbortError/,
    1,
  ],
  "the lanes of an inner loop fail with errors whose cause is the outer loop's abort": [
    ({ AtomicLoop, main, turn }) =>
      main((outer) => {
        const step = async (item) => {
          outer.stop(await turn());
          throw new Error(`half of ${item}`, { cause: outer.abortSignal.reason });
        };
        return AtomicLoop.with((loop) => loop.each([1, 2], step, { concurrency: 2 }));
      }),
    /^sigaction: .*half of 1\nsigaction: .*half of 2\n$/,
    0,
  ],
  'with no signal, the abort of the closing cuts onEnd': [
    ({ main }) => {
      let signal;
      main((loop) => (signal = loop.abortSignal), { onEnd: () => signal.throwIfAborted() });
    },
    /AbortError/,
    1,
  ],
  'the body fails with an abort that names no signal': [
    ({ main }) =>
      main((loop) => {
        loop.stop(loop.abortSignal);
        throw Object.assign(new Error('destroyed'), { name: 'AbortError', code: 'ABORT_ERR' });
      }),
    /^sigaction: .*AbortError: destroyed\n$/,
    0,
  ],
  'onEnd fails with an error whose cause is the abort, which the program catches': [
    ({ main }) => {
      let signal;
      const onEnd = () => Promise.reject(new Error('half saved', { cause: signal.reason }));
      main(async (loop) => (signal = loop.abortSignal), { onEnd }).catch(Boolean);
    },
    /^sigaction: .*Error: half saved\n$/,
    0,
  ],
  ...Object.fromEntries(
    Object.entries({ body: 'main(step)', step: 'main((loop) => loop.each([loop], step))' }).map(
      ([who, call]) => [
        `a ${who} fails with an error whose cause is the abort`,
        [
          `({ main }) => {
            const step = (loop) => {
              loop.stop();
              throw new Error('half applied\\nat row 7', { cause: loop.abortSignal.reason });
            };
            ${call};
          }`,
          /^sigaction: .*Error: half applied\n$/,
          0,
        ],
      ],
    ),
  ),
  'something else exits during an async onEnd': [
    ({ main }) => {
      setImmediate(() => process.exit());
      main(async () => {}, { onEnd: () => new Promise(Boolean) });
    },
    /^sigaction: onEnd has not finished, and the exit does not wait for it.\n$/,
    0,
  ],
  "a loop from 'beforeExit' saves in an async onEnd, and exits": [
    ({ main, require }) => {
      const onEnd = () =>
        require('node:fs/promises')
          .stat('.')
          .then(() => process.exit(0));
      process.once('beforeExit', () => main(async () => {}, { onEnd }));
    },
    /^$/,
    0,
  ],
  "something else exits during the onEnd of a loop from 'beforeExit'": [
    ({ main }) =>
      process.once('beforeExit', () => {
        setImmediate(() => process.exit());
        main(async () => {}, { onEnd: () => new Promise(Boolean) });
      }),
    /^.*the exit does not wait for it.\n$/,
    0,
  ],
  "the onEnd of a loop from 'beforeExit' never settles": [
    ({ main }) =>
      process.once('beforeExit', () => main(async () => {}, { onEnd: () => new Promise(Boolean) })),
    /^.*never will.*\n$/,
    1,
  ],
  "onEnd never settles, and a listener of 'beforeExit' exits": [
    ({ main }) => {
      process.once('beforeExit', () => process.exit(0));
      main(async () => {}, { onEnd: () => new Promise(Boolean) });
    },
    /^.*never will.*\n$/,
    1,
  ],
};

const run = ({ require, turn, data }) => {
  const { AtomicLoop } = require('sigaction/optional');
  const fail = () => {
    throw new Error('disk full');
  };
  (0, eval)(data)({ AtomicLoop, main: AtomicLoop.main, fail, turn, require });
};

test.each(Object.keys(ENDINGS))('%s', async (name) => {
  const [program, output, status] = ENDINGS[name];
  for (const [which, command] of BOTH_LOOPS) {
    const child = start(run, { command, data: String(program) });
    await child.ends([], status);
    expect(child.output.replace(/^ +at .*\n/gm, ''), which).toMatch(output);
  }
});

test.each(BOTH_LOOPS)(
  'on %s, a closed pipe is ignored after stop() until the loop has closed, and no longer',
  async (_, node) => {
    const job = async ({ require, say, fs, until, codeOf, turn }) => {
      const write = () => process.stdout.write('line\n');
      const body = async (loop) => {
        loop.stop();
        until(() => codeOf(() => fs.writeSync(1, 'line\n')) === 'EPIPE');
        await turn(write());
      };
      await require('sigaction/optional').AtomicLoop.with(body, { onEnd: write });
      await turn();
      say('closed');
      setInterval(write, 1);
    };
    const bash = inBash('"$@" | head -1; exit "${PIPESTATUS[0]}"');
    const command = (file) => [...bash(file).slice(0, -2), ...node(file)];
    const child = start(job, { command });
    await child.ends(['closed'], 1);
    expect(child.output).toContain('EPIPE');
  },
);
