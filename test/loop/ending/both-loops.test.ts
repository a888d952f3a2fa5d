// Whatever needs no signal ends the same with the addon and without: the same lines, and the same status.
import { expect, test } from 'vitest';

import { inBash, start } from '../../support/child';
import { BOTH_LOOPS } from '../../support/entries';

const FAILED = /^sigaction: the job has failed.*\nError: disk full\n$/;
const FAILED_AND_STUCK = /^.*never will.*\n.*the job has failed.*\nError: disk full\n$/;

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
      AtomicLoop.with(body, { report: true, onEnd: () => process.exit() });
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
    ({ main, fail }) => main(() => process.exit(), { onEnd: fail }),
    /^Error: disk full\n$/,
    1,
  ],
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
