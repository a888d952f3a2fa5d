// A step of `each` has failed, and `each` still waits for another.
import { describe, expect, test } from 'vitest';

import { start } from '../../support/child';
import { BOTH_LOOPS } from '../../support/entries';
import { CTRL_C } from '../../support/program';

/** Two steps fail. Then a third runs `data.then`, and never ends unless that returns true. */
const job = async ({ require, say, turn, data }) => {
  const { AtomicLoop } = require('sigaction/optional');
  const step = async (item) => {
    await turn();
    if (item !== 'slow') throw new Error(`${item} is full`);
    await turn();
    if (new Function('say', 'AtomicLoop', data.then)(say, AtomicLoop) !== true)
      await new Promise(Boolean);
  };
  const body = (loop) =>
    loop
      .each(['disk', 'quota', 'slow'], step, { concurrency: 3 })
      .catch(({ errors }) => say(errors.length));
  await AtomicLoop.main(body, data.options);
  await new Promise(() => data.after && process.exit());
};

const errorsIn = ({ output }) => output.match(/Error: \w+ is full(?=\r?\n +at )/g);
const BOTH = ['Error: disk is full', 'Error: quota is full'];

describe.each(BOTH_LOOPS)('on %s', (_, command) => {
  test.each([
    ['the event loop runs empty', { then: '' }, 1],
    [
      'that runs an onEnd which exits',
      { then: 'new AtomicLoop({ onEnd: () => process.exit() })' },
      1,
    ],
    ['the other step exits', { then: 'process.exit(0)' }, 1],
    ['it exits with a status of its own', { then: 'process.exit(3)' }, 3],
    ['it crashes', { then: 'setImmediate(() => JSON.parse("{"))' }, 1],
  ])('the errors are printed once if %s', async (_, data, status) => {
    const child = start(job, { command, data });
    await child.ends([], status);
    expect(errorsIn(child)).toEqual(BOTH);
  });

  test.each([
    ['once each has rejected', { then: 'return true', after: true }, [2]],
    ['without report', { then: '', options: { report: false } }, []],
  ])("they are the program's %s", async (_, data, said) => {
    const child = start(job, { command, data });
    await child.ends(said);
    expect(child.output).toBe('');
  });
});

test('in a worker they are printed too, and its status is 1', async () => {
  const child = start(({ worker, say, data }) => worker(data, { then: '' }).on('exit', say), {
    data: String(job),
  });
  await child.ends([1]);
  expect(errorsIn(child)).toEqual(BOTH);
});

const SPINS = 'say("ready"); for (;;);';

test('the deadline prints them while JavaScript is stuck, and the status is 1', async () => {
  const child = start(job, { data: { then: SPINS, options: { deadlineMs: 50 } } });
  await child.says('ready');
  child.kill('SIGTERM');
  await child.ends([], 1);
  expect(errorsIn(child)).toEqual(BOTH);
});

test('a second Ctrl-C prints them before it kills', async () => {
  const child = start(job, { data: { then: SPINS }, terminal: true });
  await child.says('ready');
  // A repeat counts only after 250 ms.
  const keys = setInterval(() => child.type(CTRL_C), 100);
  await child.ends([], 'SIGINT').finally(() => clearInterval(keys));
  expect(errorsIn(child)).toEqual(BOTH);
});
