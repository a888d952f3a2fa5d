// Every state of a loop under `main`, against every event. The table in docs/how-it-works.md says
// what must happen, and this file reads it from there.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

import { expect, test } from 'vitest';

import { start } from '../support/child';
import { root } from '../support/host';

/** The cells of the table whose first heading is "State", as `[state, event, outcome]`. */
function cellsOfTheManual() {
  const [table] = /^\| State .*\n(\|.*\n)+/m.exec(
    readFileSync(join(root, 'docs/how-it-works.md'), 'utf8'),
  );
  const [events, , ...rows] = table
    .trim()
    .split('\n')
    .map((line) =>
      line
        .split('|')
        .slice(1, -1)
        .map((cell) => cell.trim().replaceAll('`', '')),
    );
  return rows.flatMap(([state, ...cells]) =>
    cells.map((cell, at) => [state, events[at + 1], cell]),
  );
}

/** Brings a loop to `data.state`, lets `data.event` happen, and says where that has left it. */
const job = async ({ AtomicLoop, blockSignals, raise, require, say, data: { state, event } }) => {
  const { setTimeout: sleep } = require('node:timers/promises');
  const CLOCK_MS = 1000; // long enough to reach any state first
  let loop;
  let block;

  const EVENTS = {
    Signal: () => raise('TERM'),
    // Where no signal has come yet, the first of the two is not the repeat.
    Repeat: async () => {
      if (!signalled) raise('INT');
      await sleep(300);
      raise('INT');
    },
    'stop()': () => loop.stop(),
    Grace: () => sleep(CLOCK_MS + 200),
    Deadline: () => sleep(CLOCK_MS + 1000),
    Throw: () => Promise.reject(new Error('the fault')),
    Crash: () => new Promise(() => setImmediate(() => JSON.parse('the fault'))),
    'process.exit': () => process.exit(),
    'Empty event loop': () => new Promise(() => {}),
  };
  const signalled = !['Running', 'In onEnd(false)'].includes(state);
  const happen = async (stateNow) => {
    say('reached');
    await EVENTS[event]();
    say(stateNow());
  };
  const stopNow = () => {
    if (loop.cancelled) return 'Cancelled';
    if (!loop.run) return 'Finishing';
    return block ? 'Alerted' : 'Running';
  };

  const body = async (own) => {
    loop = own;
    if (state === 'Alerted') block = blockSignals();
    if (signalled) raise('INT');
    try {
      if (!/onEnd|Closed/.test(state)) await happen(stopNow);
    } finally {
      block?.close();
    }
  };
  const onEnd = async (wasInterrupted) => {
    say('onEnd');
    if (state.includes('onEnd')) await happen(() => `In onEnd(${wasInterrupted})`);
  };
  await AtomicLoop.main(body, {
    onEnd,
    graceMs: state === 'Cancelled' ? 0 : event === 'Grace' ? CLOCK_MS : undefined,
    deadlineMs: event === 'Deadline' ? CLOCK_MS : undefined,
    lingerMs: event === 'Deadline' ? 60_000 : undefined,
  });
  if (state === 'Closed') await happen(() => 'Closed');
};

const CELLS = cellsOfTheManual();

test('the manual has seven states and nine events', () => expect(CELLS).toHaveLength(63));

test.each(CELLS)('%s, on %s: %s', async (state, event, cell) => {
  const child = start(job, { data: { state, event } });
  const { said, end } = await child.outcome();
  const [after] = said.slice(said.indexOf('reached') + 1).filter((word) => word !== 'onEnd');
  const calls = said.filter((word) => word === 'onEnd').length;
  const isCleanStatus = end === 0 || typeof end === 'string';
  expect(said).toContain('reached');
  expect(calls).toBe(cell === 'dies' && !/onEnd|Closed/.test(state) ? 0 : 1);

  if (cell === 'dies') {
    expect(end).toMatch(/^SIG/);
    // The core may take a moment to kill, so only a deadline must come before the next line.
    if (event === 'Deadline')
      expect([after, child.output]).toEqual([undefined, expect.stringMatching(/deadline/)]);
  } else if (cell === 'fails') {
    expect([after, end]).toEqual([undefined, 1]);
    expect(child.output).toMatch(/the fault|never will/);
  } else if (cell === 'exits') {
    expect([after, isCleanStatus]).toEqual([undefined, true]);
  } else {
    expect([after, isCleanStatus]).toEqual([cell === '·' ? state : cell, true]);
    expect(child.output.replace(/^sigaction: waiting for the program .*\n/, '')).toBe('');
  }
});
