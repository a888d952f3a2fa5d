import { createRequire } from 'node:module';
import { setImmediate } from 'node:timers/promises';
import { GCProfiler, getHeapStatistics } from 'node:v8';

import { AtomicLoop, Checkpoint, SignalHandler, SignalInfo } from 'sigaction';

import { fasterRow, nanoseconds, ratioRow, scratchFile, sideBySide, timeEach } from './measure.mjs';

const posix = createRequire(import.meta.url)('posix-node').default;
const SIGINT = 2;
const { NOSIGNAL } = SignalInfo;

// Each loop is a function of its own, so that none is compiled with another's feedback. The times
// include the loop itself.
function pollLoop(loop, count) {
  while (count > 0 && loop.run) count--;
}

function pollCancelled(loop, count) {
  while (count > 0 && !loop.cancelled) count--;
}

function pollDue(checkpoint, count) {
  while (count > 0 && !checkpoint.due) count--;
}

function pollHandler(handler, count) {
  while (count > 0 && handler() === NOSIGNAL) count--;
}

function pollHandlerWithEnum(handler, count) {
  while (count > 0 && handler() === SignalInfo.NOSIGNAL) count--;
}

function pollPosix(count) {
  while (count > 0 && !posix.getSignalState(SIGINT)) count--;
}

async function pollEventLoop(count) {
  let interrupted = false;
  const listener = () => (interrupted = true);
  process.on('SIGHUP', listener);
  for (; count > 0 && !interrupted; count--) await setImmediate();
  process.off('SIGHUP', listener);
}

// Each multiplication needs the one before, so none can be left out.
const work = Int32Array.of(1, 0);

function step() {
  let value = work[0];
  for (let left = work[1]; left > 0; left--) value = Math.imul(value, 1664525) ^ left;
  work[0] = value;
}

function bareSteps(count) {
  for (; count > 0; count--) step();
}

function polledSteps(loop, count) {
  for (; count > 0 && loop.run; count--) step();
}

/** The bytes that `run` allocates, whether or not they are collected. */
function allocatedBy(run) {
  const profiler = new GCProfiler();
  profiler.start();
  const before = getHeapStatistics().used_heap_size;
  run();
  const after = getHeapStatistics().used_heap_size;
  const freed = profiler
    .stop()
    .statistics.map(
      (gc) => gc.beforeGC.heapStatistics.usedHeapSize - gc.afterGC.heapStatistics.usedHeapSize,
    );
  return freed.reduce((sum, bytes) => sum + bytes, after - before);
}

async function stepRow(loop) {
  const bare = () => timeEach(20_000, bareSteps);
  work[1] = 100;
  for (let round = 0; round < 3; round++) {
    work[1] = Math.round((work[1] * 100) / (await sideBySide(21, { bare })).bare); // aim at 100 ns
  }
  const polled = () => timeEach(20_000, (count) => polledSteps(loop, count));
  const times = await sideBySide(501, { bare, polled });
  const percent = (times.polled / times.bare - 1) * 100;
  return {
    what: 'a 100 ns step, polled each time',
    ours: nanoseconds(times.polled),
    beside: 'the same with no poll',
    theirs: nanoseconds(times.bare),
    result: `${percent.toFixed(1)}% slower`,
    target: '10%',
    met: percent <= 10,
  };
}

export async function pollRows() {
  posix.watchForSignal(SIGINT);
  const loop = new AtomicLoop({ graceMs: 1000 });
  const handler = new SignalHandler();
  const checkpoint = new Checkpoint(scratchFile(), { everyMs: 3_600_000, signals: 'USR1' });
  const polls = {
    '`loop.run`': (count) => pollLoop(loop, count),
    '`loop.cancelled`': (count) => pollCancelled(loop, count),
    '`handler()`': (count) => pollHandler(handler, count),
  };
  const times = await sideBySide(31, {
    ...Object.fromEntries(
      Object.entries(polls).map(([name, poll]) => [name, () => timeEach(1e7, poll)]),
    ),
    due: () => timeEach(1e7, (count) => pollDue(checkpoint, count)),
    withEnum: () => timeEach(1e7, (count) => pollHandlerWithEnum(handler, count)),
    posix: () => timeEach(2e5, pollPosix),
    eventLoop: () => timeEach(5000, pollEventLoop),
  });

  const rows = Object.entries(polls).flatMap(([name, poll]) => {
    // Measuring allocates a few kilobytes itself.
    const bytes = allocatedBy(() => poll(1e8)) / 1e8;
    return [
      fasterRow(name, times[name], "posix-node's `getSignalState`", times.posix, 20),
      fasterRow(name, times[name], '`await setImmediate()`', times.eventLoop, 300),
      {
        what: `${name}, allocation`,
        ours: `${bytes.toFixed(3)} bytes`,
        target: 'none',
        met: bytes < 0.001,
      },
    ];
  });
  rows.push(
    ratioRow('`checkpoint.due`', times.due, '`loop.run`', times['`loop.run`'], 2),
    { what: '`handler()`, reading `SignalInfo` each time', ours: nanoseconds(times.withEnum) },
    await stepRow(loop),
  );
  checkpoint.close();
  loop.close();
  handler.close();
  return rows;
}
