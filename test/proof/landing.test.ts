// Both promises, for random programs: one signal at a random moment cuts no step, and always lands.
// And each item that the lanes share is done once, or not started.
import { setTimeout as sleep } from 'node:timers/promises';

import fc from 'fast-check';
import { expect, test } from 'vitest';

import { start } from '../support/child';
import { stress } from '../support/host';

const lane = fc.record({
  scopes: fc.array(fc.constantFrom('section', 'section', 'loop'), { minLength: 1, maxLength: 3 }),
  length: fc.nat(3),
  pauses: fc.boolean(),
  onEnd: fc.constantFrom('sync', 'async', 'opens a loop'),
});

// A lane that never lets the event loop turn would starve one that needs it, so a thread has one style.
const thread = (fewest) =>
  fc
    .record({
      style: fc.constantFrom('sync', 'promises', 'turning', 'turning'),
      lanes: fc.array(lane, { minLength: fewest, maxLength: 3 }),
    })
    .map(({ style, lanes }) => ({ style, lanes: style === 'sync' ? lanes.slice(0, 1) : lanes }));

const programs = fc
  .record({
    threads: fc.tuple(thread(0), fc.array(thread(1), { maxLength: 2 })).map((all) => all.flat()),
    inLoop: fc.boolean(),
    // These three are for lanes in a loop.
    driver: fc.constantFrom('while', 'over', 'each'),
    source: fc.constantFrom('sync', 'async'),
    awaitedByOnEnd: fc.boolean(),
    fair: fc.boolean(),
    hears: fc.constantFrom('nobody', 'listener', 'handler'),
    delayMs: fc.nat(15),
  })
  .filter(({ threads }) => threads.some(({ lanes }) => lanes.length > 0))
  .map(leaveOutExceptions);

/** The exceptions are those of docs/limits.md. */
function leaveOutExceptions(program) {
  const { threads, inLoop, hears } = program;
  const overlaps = threads.flatMap(({ lanes }) => lanes).length > 1;
  const neverTurns = threads[0].style === 'sync' && threads[0].lanes.length > 0;
  return {
    ...program,
    // With no loop to take the signal, sections that overlap must be fair.
    fair: program.fair || (overlaps && !inLoop),
    // A listener needs the event loop.
    hears: hears === 'listener' && neverTurns && !inLoop ? 'handler' : hears,
  };
}

// Whether a program with loops dies or stops depends on the moment, so both ends need a sure case.
const SURE_TO_DIE = {
  threads: [{ style: 'turning', lanes: [{ scopes: ['section'], length: 1, pauses: true }] }],
  hears: 'nobody',
  fair: false,
  delayMs: 5,
};

// How long a thread waits for another to run a callback. A machine can be busier than that.
const PATIENCE_US = 40_000;

/** What was cut, and how many times every lane got through a job after the signal had arrived. */
function judge(log: string, { threads, hears }) {
  const open = new Map<string, string[]>(); // by lane, the scopes that it is in
  const scopesOf = (name) => threads[name[0]].lanes[name[2]].scopes;
  const mainIsIdle = hears !== 'nobody' && threads[0].lanes.length === 0;
  const cut = [];
  let [rounds, behind, arrivedAt] = [0, undefined, undefined];

  for (const line of log.trim().split('\n')) {
    const [name, mark, , time] = line.split(' ');
    if (mark === 'L') {
      cut.push(
        ...[...open].filter(([lane, scopes]) => lane[0] === '0' && scopes.includes('section')),
      );
      continue;
    }
    const depth = (open.get(name)?.length ?? 0) + ({ '(': 1, ')': -1 }[mark] ?? 0);
    open.set(name, scopesOf(name).slice(0, depth));
    if (mark === '$') open.delete(name);

    if (time === undefined) continue;
    arrivedAt ??= Number(time);
    if (mark === '(' || mark === ')') continue;
    behind ??= new Set(open.keys());
    behind.delete(name);
    if (behind.size > 0) continue;
    behind = undefined;
    if (!mainIsIdle || time - arrivedAt < PATIENCE_US) rounds++;
  }
  return { cut: [...cut, ...[...open].filter(([, scopes]) => scopes.length > 0)], rounds };
}

/** The items that were not pulled, started and done, once each and in that order. */
function wrongItems(log: string) {
  const marks = new Map<string, string>();
  for (const [, item, mark] of log.matchAll(/(\S+) (.)/g))
    marks.set(item, (marks.get(item) ?? '') + mark);
  return [...marks].filter(([, all]) => all !== '?<>');
}

const child = async (kit) => {
  const shared = new Int32Array(new SharedArrayBuffer(8));
  const run = (kit, part = kit.data) => kit.require('../fixtures/lanes.cjs').runThread(kit, part);
  process.on('exit', () => kit.say('exit'));
  void kit.critical; // the main thread loads the package first
  const workers = kit.data.threads
    .slice(1)
    .map((_, index) => kit.worker(run, { program: kit.data, index: index + 1, shared }));
  await Promise.all(workers.map((worker) => kit.once(worker, 'online')));
  await run(kit, { program: kit.data, index: 0, shared });
};

test.for([1, 2])('a random program is never cut, and always stops (seed %i)', async (seed) => {
  const ends = new Set();
  for (const program of [
    SURE_TO_DIE,
    ...fc.sample(programs, { seed, numRuns: stress ? 1000 : 30 }),
  ]) {
    const running = start(child, { data: program });
    await running.says('ready');
    await sleep(program.delayMs);
    running.kill('SIGTERM');
    const hung = setTimeout(() => running.kill('SIGKILL'), 30_000);
    const { said, end } = await running.outcome();
    const hasExited = said.includes('exit');
    clearTimeout(hung);

    const { cut, rounds } = judge(running.read('log'), program);
    const context = JSON.stringify(program);
    const mayDie = !program.inLoop && program.hears === 'nobody';
    // Without a loop around the lanes, a lane's own loop may have taken the signal, or none.
    expect(program.inLoop || mayDie ? ['SIGTERM'] : [0, 'SIGTERM'], context).toContain(end);
    expect(mayDie ? [false, true] : [true], context).toContain(hasExited);
    expect(cut, context).toEqual([]);
    expect(wrongItems(running.read('items')), context).toEqual([]);
    expect(rounds, context).toBeLessThanOrEqual(4);
    ends.add(hasExited);
  }
  expect(ends.size).toBe(2);
});
