// A step of `each` has failed, and `each` still waits for another.
import { describe, expect, test } from 'vitest';

import { start } from '../../support/child';
import { BOTH_LOOPS } from '../../support/entries';
import { CTRL_C } from '../../support/program';

/** Two steps fail. Then a third runs `data.then`, and never ends unless that returns true. */
const job = async ({ require, say, turn, barrier, data }) => {
  const { AtomicLoop } = require('sigaction/optional');
  const allBegun = barrier(3);
  const step = async (item) => {
    await allBegun();
    if (item !== 'slow') throw new Error(`${item} is full`);
    await turn();
    if (new Function('say', 'AtomicLoop', 'require', data.then)(say, AtomicLoop, require) !== true)
      await new Promise(Boolean);
  };
  const body = (loop) =>
    loop
      .each(['disk', 'quota', 'slow'], step, { concurrency: 3 })
      .catch(({ errors }) => say(errors.length));
  await AtomicLoop.main(body, data.options);
  await new Promise(() => data.after && process.exit());
};

const errorsIn = ({ output }) => output.match(/(?<=a step has failed: )Error: \w+ is full/g);
const BOTH = ['Error: disk is full', 'Error: quota is full'];

describe.each(BOTH_LOOPS)('on %s', (_, command) => {
  test.each([
    ['the event loop runs empty', { then: '' }, 1],
    [
      'that runs an onEnd which exits',
      { then: 'new AtomicLoop({ onEnd: () => process.exit() })' },
      1,
    ],
    ['report is off', { then: '', options: { report: false } }, 1],
    ['the other step exits', { then: 'process.exit(0)' }, 1],
    ['it exits with a status of its own', { then: 'process.exit(3)' }, 3],
    ['it crashes', { then: 'setImmediate(() => JSON.parse("{"))' }, 1],
  ])('the errors are printed once if %s', async (_, data, status) => {
    const child = start(job, { command, data });
    await child.ends([], status);
    expect(errorsIn(child)).toEqual(BOTH);
  });

  test("they are the program's once each has rejected", async () => {
    const child = start(job, { command, data: { then: 'return true', after: true } });
    await child.ends([2]);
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

test('a signal prints them at once, and only once, and the body can still catch them', async () => {
  const then = 'say("ready"); require("node:fs").readSync(0, Buffer.alloc(1)); return true';
  const child = start(job, { data: { then } });
  await child.says('ready');
  child.kill('SIGTERM');
  await child.printed(/quota is full/);
  child.type('.');
  await child.ends([2], 'SIGTERM');
  expect(errorsIn(child)).toEqual(BOTH);
});

test.each([
  ['is told while another step is waited for', 2, 1],
  ["is the body's to handle in silence, if no other step runs", 1, 0],
])('an error after the signal %s', async (_, data, lines) => {
  const child = start(
    ({ AtomicLoop, raise, heard, say, require, barrier, data }) => {
      const allBegun = barrier(data);
      // The step is long enough that `each` would let the event loop turn before another item.
      const { setTimeout: work } = require('node:timers/promises');
      const fails = () => work(30).then(() => JSON.parse(raise('TERM')));
      const steps = [fails, heard].slice(0, data);
      const run = (loop) => loop.each(steps, (step) => allBegun().then(step), { concurrency: 2 });
      AtomicLoop.with((loop) => run(loop).catch(({ name }) => say(name)));
    },
    { data },
  );
  if (lines > 0) await child.printed(/a step has failed: SyntaxError/);
  child.resume();
  await child.ends(['SyntaxError'], 'SIGTERM');
  expect(child.output.split('\n'), child.output).toHaveLength(lines + 1);
});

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
