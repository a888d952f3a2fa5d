// Every state of a loop under `main`, against every event. The table in docs/how-it-works.md says
// what must happen, and this file reads it from there.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

import { describe, expect, test } from 'vitest';

import { start } from '../support/child';
import { withAddon, withNoAddon } from '../support/entries';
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

/**
 * Brings a loop to `data.state`, lets `data.event` happen, and says where that has left it. The fallback
 * gets there by `stop()`, and the real loop by SIGINT.
 */
const job = async (kit) => {
  const { require, say, turn, data } = kit;
  const { state, event } = data;
  const { AtomicLoop, isProtected } = require('sigaction/optional');
  const { setTimeout: sleep } = require('node:timers/promises');
  const CLOCK_MS = isProtected ? 1000 : 50; // long enough to reach any state first
  const never = new Promise(() => {});
  let loop, block, failStep;

  const EVENTS = {
    Signal: () => kit.raise('TERM'),
    // Where no signal has come yet, the first of the two is not the repeat.
    Repeat: async () => {
      if (!isStopped) kit.raise('INT');
      await sleep(300);
      // Once its listeners have heard, a SIGINT that the process sends itself is no repeat.
      if (state === 'Closed') require('node:child_process').execSync(`kill -INT ${process.pid}`);
      else kit.raise('INT');
    },
    'stop()': () => loop.stop(),
    Grace: () => sleep(CLOCK_MS + 200),
    Deadline: () => sleep(CLOCK_MS + 1000),
    Throw: () => Promise.reject(new Error('the fault')),
    Crash: () => new Promise(() => setImmediate(() => JSON.parse('the fault'))),
    'Failed step': () => {
      failStep(new Error('the fault'));
      return never;
    },
    'process.exit': () => process.exit(),
    'Empty event loop': () => never,
  };
  const isStopped = !['Running', 'In onEnd(false)'].includes(state);
  const happen = async (stateNow) => {
    say('reached');
    await EVENTS[event]();
    if (data.dies) await sleep(2000); // the core may take a moment to kill
    say(stateNow());
  };
  /** `run` is false from the closing on, and closing cancels nothing. */
  const closing = (name) => () => (loop.run || loop.cancelled ? stopNow() : name);
  const stopNow = () => {
    if (loop.cancelled) return 'Cancelled';
    if (!loop.run) return 'Finishing';
    return block ? 'Alerted' : 'Running';
  };

  // With a listener, SIGINT kills only if the loop forces it to.
  if (event === 'Repeat') process.on('SIGINT', () => {});
  process.on('exit', () => say('exit'));

  const body = async (own) => {
    loop = own;
    if (event === 'Failed step') {
      const steps = [() => new Promise((_, reject) => (failStep = reject)), () => never];
      loop.each(steps, (step) => step(), { concurrency: 2 });
      await turn();
    }
    if (state === 'Alerted') block = kit.blockSignals();
    if (isStopped && isProtected) kit.raise('INT');
    else if (isStopped) loop.stop();
    try {
      if (!/onEnd|Closed/.test(state)) await happen(stopNow);
    } finally {
      block?.close();
    }
  };
  const onEnd = async (wasInterrupted) => {
    say('onEnd');
    if (state.includes('onEnd')) await happen(closing(`In onEnd(${wasInterrupted})`));
  };
  await AtomicLoop.main(body, {
    onEnd,
    graceMs: state === 'Cancelled' ? 0 : event === 'Grace' ? CLOCK_MS : undefined,
    deadlineMs: event === 'Deadline' ? CLOCK_MS : undefined,
    lingerMs: event === 'Deadline' ? 60_000 : undefined,
  });
  if (state === 'Closed') await happen(closing('Closed'));
};

/** The signal that the process is to die by, or else 0, if nothing fails. */
function endBySignal(state: string, event: string) {
  if (state === 'Closed' && event === 'Signal') return 'SIGTERM';
  if (event === 'Repeat' || !['Running', 'In onEnd(false)'].includes(state)) return 'SIGINT';
  return event === 'Signal' ? 'SIGTERM' : 0;
}

const CELLS = cellsOfTheManual();
const WITH_NO_SIGNAL = CELLS.filter(
  ([state, event]) => !/Alerted|Closed/.test(state) && !/Signal|Repeat|Deadline/.test(event),
);

test('the manual has seven states and ten events', () => {
  expect([CELLS.length, WITH_NO_SIGNAL.length]).toEqual([70, 35]);
});

describe.each([
  ['the real loop', withAddon, CELLS, endBySignal],
  ['the fallback', withNoAddon, WITH_NO_SIGNAL, () => 0],
])('%s', (_, command, cells, cleanEnd) => {
  test.each(cells)('%s, on %s: %s', async (state, event, cell) => {
    const child = start(job, { command, data: { state, event, dies: cell === 'dies' } });
    const { said, end } = await child.outcome();
    const hasEnded = /onEnd|Closed/.test(state);
    const before = hasEnded ? ['onEnd', 'reached'] : ['reached'];
    const onEnd = hasEnded ? [] : ['onEnd'];

    if (cell === 'dies') {
      expect([said, end]).toEqual([before, cleanEnd(state, event)]);
      expect(child.output).toMatch(
        event === 'Deadline' ? /deadline/ : /^(sigaction: waiting .*\n)?$/,
      );
    } else if (cell === 'fails' || cell === 'exits') {
      // Only a throw leaves the body, and so runs `onEnd`.
      const closes = event === 'Throw' ? onEnd : [];
      const status = cell === 'fails' ? 1 : cleanEnd(state, event);
      expect([said, end]).toEqual([[...before, ...closes, 'exit'], status]);
      if (cell === 'fails')
        expect(child.output).toMatch(event === 'Empty event loop' ? /run empty/ : /the fault/);
      expect(child.output.includes('was skipped')).toBe(!hasEnded && event !== 'Throw');
    } else {
      // A signal that has waited for `onEnd(false)` kills as the loop closes.
      const exit = state === 'In onEnd(false)' && event === 'Signal' ? [] : ['exit'];
      const after = [cell === '·' ? state : cell, ...onEnd, ...exit];
      expect([said, end]).toEqual([[...before, ...after], cleanEnd(state, event)]);
      expect(child.output.replace(/^sigaction: waiting for the program .*\n/, '')).toBe('');
    }
  });
});
