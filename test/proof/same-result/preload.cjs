// Loaded into each thread of a program under test. It supplies what the manual leaves to its reader, and
// holds the program at the moment that the test has chosen, so that the test can stop it there.
const fs = require('node:fs');
const { join } = require('node:path');
const { setTimeout } = require('node:timers/promises');

const { AtomicLoop, Checkpoint, kill } = require('sigaction');

/**
 * `how` it is to be stopped, `at` which moment, and in which `folder` to keep notes. A program with no
 * end is sent SIGTERM after `lastStep` steps. With `inSave`, each save is one moment, and no other counts.
 */
const { how, at, inSave, seed, folder, items, lastStep } = JSON.parse(process.env.SAME_RESULT);

let random = seed;
const chance = () => (random = (Math.imul(random, 1664525) + 1013904223) >>> 0) / 2 ** 32;
const nap = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);

const { openSync, writeSync } = fs;
const notes = (name) => openSync(join(folder, name), 'a');
const [done, pids, late] = [notes('done'), notes('pids'), notes('late')];
writeSync(pids, `${process.pid}\n`);

// The loop is kept for its cancellation, which a run gets by a `graceMs` of its own.
let loop;
for (const name of ['main', 'with']) {
  const original = AtomicLoop[name];
  AtomicLoop[name] = (body, options) =>
    original.call(
      AtomicLoop,
      (opened) => body((loop = opened)),
      how === 'cancellation' ? { ...options, graceMs: 1 } : options,
    );
}

/** Of all threads, only the first to come here is held. */
function isFirst() {
  try {
    openSync(join(folder, 'moment'), 'wx');
    return true;
  } catch {
    return false;
  }
}

let moments = 0;
let wasHeld = false;

/** A moment at which a signal can come. */
function moment(isInSave = false) {
  if (how === undefined || isInSave !== inSave || ++moments !== at || !isFirst()) return false;
  writeSync(2, 'MOMENT\n');
  while (!fs.existsSync(join(folder, 'go'))) nap();
  return (wasHeld = true);
}

/** Notes each step that begins after the stop. A signal may take time to come, as from a cluster's primary. */
function stepBegins() {
  if (!wasHeld || how === 'failure') return;
  while (loop !== undefined && loop.interruptedBy === undefined) nap();
  writeSync(late, '.');
}

// An example has steps of its own, which are seen only by what they call.
const isExample = process.argv[1]?.includes('/examples/');

function exampleSteps() {
  if (isExample) stepBegins();
  momentInStep();
}

// Before the loop opens, the first Ctrl-C would kill, and show nothing of the second.
const COMES_IN_A_STEP = !how?.startsWith('SIG');

/** A moment in a step, which can also be cancelled or fail there. */
function momentInStep(canFail = true) {
  if (how === 'failure' && !canFail) return;
  if (!moment()) return;
  if (how === 'failure') throw new Error('The step has failed');
  if (how !== 'cancellation' || loop === undefined) return;
  while (!loop.cancelled) nap();
  throw loop.cancelSignal.reason;
}

function before(object, name, action) {
  const original = object[name];
  object[name] = function (...args) {
    action();
    return original.apply(this, args);
  };
}

for (const name of ['writeSync', 'fsyncSync', 'renameSync', 'truncateSync', 'unlinkSync']) {
  before(fs, name, () => COMES_IN_A_STEP || moment());
}
// At a save's first rename, the outputs are on the disk, and the state that goes with them is not.
let hasSaveBegun = false;
before(Checkpoint.prototype, 'save', () => (hasSaveBegun = true));
before(fs, 'renameSync', () => {
  if (hasSaveBegun) moment(true);
  hasSaveBegun = false;
});

// The steps of the checksum and of the queue worker.
before(fs, 'lstatSync', exampleSteps);
before(fs.promises, 'rename', exampleSteps);

// Retries wait for milliseconds, and not for seconds.
const { sleep } = AtomicLoop.prototype;
AtomicLoop.prototype.sleep = function (ms) {
  return sleep.call(this, Math.min(ms, 10));
};

// Saves come every few steps, and not every ten seconds.
Object.defineProperty(Checkpoint.prototype, 'due', {
  get() {
    exampleSteps();
    return chance() < 0.25;
  },
});

if (lastStep !== undefined) {
  const { get } = Object.getOwnPropertyDescriptor(AtomicLoop.prototype, 'run');
  let asked = 0;
  Object.defineProperty(AtomicLoop.prototype, 'run', {
    get() {
      if (asked++ === lastStep) stopThisProcess();
      momentInStep();
      return get.call(this);
    },
  });
}

function stopThisProcess() {
  kill(process.pid, 'TERM');
}

const numbered = (name) => Array.from({ length: items }, (_, index) => name(index));
const page = (number) => `http://site.test/${number}`;

let steps = 0;

Object.assign(globalThis, {
  files: numbered((index) => `file${index}`),
  urls: numbered((index) => page(2 * index)).slice(0, items / 2),
  reload() {},

  /** It changes the state in two halves, so a save between them gives another result. */
  step(state) {
    stepBegins();
    state.steps++;
    momentInStep();
    state.digest = (Math.imul(state.digest ?? 1, 31) + state.steps) | 0;
    if (++steps === lastStep) stopThisProcess();
  },

  async run(item) {
    stepBegins();
    momentInStep();
    await setTimeout(chance() * 3);
    momentInStep();
    writeSync(done, `${item}\n`);
    // Long, so that an output's buffer overflows between saves, and a kill leaves bytes to cut.
    return `the result of ${item}`.padEnd(40_000, '.');
  },

  /** Pages link to two others, and every seventh is dead. A failure would count as a dead link. */
  async fetch(url) {
    stepBegins();
    await setTimeout(chance() * 3);
    momentInStep(false);
    const number = Number(url.split('/').at(-1));
    if (number % 7 === 3 && number > items) throw new TypeError('fetch failed');
    const links = [2 * number + 1, 2 * number + 2].filter((link) => link < 3 * items);
    return {
      ok: number % 7 !== 5,
      text: async () => links.join(' '),
    };
  },

  linksIn(text) {
    momentInStep(false);
    return (text.match(/\d+/g) ?? []).map(page);
  },
});
