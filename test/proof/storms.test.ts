// Floods and races. `npm run stress` runs the long form.
import { setTimeout as sleep } from 'node:timers/promises';

import { expect, test } from 'vitest';

import { PLACES, start } from '../support/child';
import { needsCommand, needsLinux, sanitizer, seededRandom, stress } from '../support/host';

// ThreadSanitizer holds a signal until its thread calls the C library, and keeps one of each.
const exactCounts = sanitizer !== 'thread';

// For the receiver of a flood. The kernel's queue is shared with the other tests, and it takes
// quadratic time to empty when it is long. Not ulimit, because bash crashes with TSan preloaded.
const shortQueue = { command: (file) => ['prlimit', '--sigpending=3000', process.execPath, file] };

/**
 * Another process that sends `count` signals as fast as the kernel takes them. Under ThreadSanitizer
 * it does not wait for room in the queue: in a flood, that sanitizer can leave the receiving thread
 * with every signal blocked (llvm/llvm-project#134358), and the queue then stays full.
 */
const flood = (pid, signals, count) =>
  start(
    ({ data: { pid, signals, count, waits }, sigqueue, kill, codeOf }) => {
      for (let sent = 0; sent < count; sent++) {
        const signal = signals[sent % signals.length];
        if (!signal.startsWith('RT')) kill(pid, signal);
        else while (codeOf(() => sigqueue(pid, signal, sent)) === 'EAGAIN' && waits);
      }
    },
    { data: { pid, signals, count, waits: exactCounts } },
  );

test('every real-time signal of a flood is counted by every receiver', async (context) => {
  needsLinux(context, 'real-time signals');
  needsCommand(context, 'prlimit', '--version');
  const total = stress ? 1_000_000 : 40_000;
  const child = start(
    async ({ bsdSignal, blockSignals, worker, once, heard, say, dispatchSignals }) => {
      // This one keeps taking the lock, and blocks and unblocks all the time.
      const counter = ({ SignalStream, critical, post, data }) => {
        const stream = new SignalStream(['RTMIN', 'RTMIN+1']);
        let [count, last] = [0, false];
        for (post(); !last; critical(() => {}, 'RTMIN')) {
          last = Atomics.load(data, 0) === 1;
          for (const event of stream.wait(1)) count += event.count;
        }
        post(count);
      };
      const done = new Int32Array(new SharedArrayBuffer(4));
      const thread = worker(counter, done);
      let count = 0;
      for (const signal of ['RTMIN', 'RTMIN+1'])
        bsdSignal(signal, (_, event) => (count += event.count));
      await once(thread, 'message');
      const flicker = setInterval(
        () => setImmediate((block) => block.close(), blockSignals('RTMIN+1')),
        1,
      );
      say('ready');
      await heard();
      clearInterval(flicker);
      await new Promise(setImmediate);
      Atomics.store(done, 0, 1);
      const [counted] = await once(thread, 'message');
      dispatchSignals();
      say(count, counted);
    },
    shortQueue,
  );
  await child.says('ready');
  await Promise.all([1, 2].map(() => flood(child.pid, ['RTMIN', 'RTMIN+1'], total / 2).ends([])));
  child.resume();
  const { said, end } = await child.outcome();
  expect([said[0] > 0, said[1], end]).toEqual([true, said[0], 0]);
  if (exactCounts) expect(said[0]).toBe(total);
});

test('no signal is lost while several threads are in the handler at once', async () => {
  const each = stress ? 250_000 : 20_000;
  await start(
    async ({ SignalStream, worker, once, say, data }) => {
      const stream = new SignalStream(['USR2', 'HUP']);
      const raiser = ({ raise, SignalStream, data: { signal, each }, post }) => {
        const own = new SignalStream(signal);
        let late = 0;
        for (let sent = 0; sent < each; sent++) {
          raise(signal);
          if (own.pending().length === 0) late++;
        }
        post(late);
      };
      const threads = ['USR2', 'USR2', 'HUP', 'HUP'].map((signal) =>
        worker(raiser, { signal, each: data }),
      );
      say((await Promise.all(threads.map((thread) => once(thread, 'message')))).flat());
      say(stream.pending().reduce((sum, event) => sum + event.count, 0));
    },
    { data: each },
  ).ends([[0, 0, 0, 0], 4 * each]);
});

test.each(['the event loop', 'a blocking wait', 'a poll'])(
  'no wake-up of %s is lost while another thread keeps the core busy',
  async (data) => {
    const rounds = stress ? 200_000 : 5000;
    const child = start(
      async ({ watchSignals, SignalStream, SignalHandler, worker, once, say, data, fs }) => {
        const contend = ({ sigaction, post }) => {
          for (post(); ;) sigaction('USR2');
        };
        const thread = worker(contend);
        await once(thread, 'message');
        thread.unref();
        if (data === 'the event loop') return watchSignals('USR2', () => say(1)).ref() && say(1);
        const source = data === 'a poll' ? new SignalHandler() : new SignalStream('USR2');
        for (;;) {
          say(1);
          if (data === 'a blocking wait') source.wait();
          else for (let polls = 1; !source(); polls++) if (polls % 10_000 === 0) fs.fstatSync(1); // for TSan
        }
      },
      { data },
    );
    for (let round = 0; round < rounds; round++) {
      await child.next();
      child.kill('SIGUSR2');
    }
    await child.says(1);
  },
);

test('a flood that comes faster than it can be delivered holds up no thread', async () => {
  const child = start(
    ({ SignalStream, sigaction, say, data }) => {
      // Each delivery now takes much longer than sending a signal does.
      const streams = Array.from({ length: data }, () => new SignalStream('URG'));
      say('ready');
      streams[0].wait();
      // Each event is a call, as each round is. If each paid for a full inbox, this would take hours.
      for (let count = 0; count < 5000;)
        for (const event of streams[0].pending()) count += event.count;
      for (let round = 0; round < 2000; round++) sigaction('URG');
      say('still running');
      process.exit();
    },
    { data: sanitizer ? 100 : 2000 },
  );
  await child.says('ready');
  expect(await child.stormUntilItSpeaks(['SIGURG'])).toBe('still running');
});

test.each(PLACES)(
  'a storm meets scopes that open and close in %s: no crash and no leak',
  async (place) => {
    const child = start(
      async (kit) => {
        const { say, data, fs, turn, stayAlive } = kit;
        // Harmless by default, so their handlers really come and go. SIGUSR2 has a standing user.
        const signals = ['URG', 'WINCH', 'PIPE', 'USR2'];
        kit.bsdSignal('USR2', kit.SIG_IGN);
        const uses = [
          () => kit.critical(() => kit.sigwait(signals, 0), signals),
          () =>
            kit.AtomicLoop.with((loop) => loop.run, { signals, onSignal() {}, deadlineMs: 1e9 }),
          () => kit.watchSignals(signals, () => {}).close(),
          () =>
            kit.bsdSignal(
              'URG',
              kit.bsdSignal('URG', () => {}),
            ),
          () => kit.sigprocmask(kit.SIG_SETMASK, kit.sigprocmask(kit.SIG_BLOCK, signals)),
          () => kit.pause(0),
          () => process.on('SIGWINCH', Boolean).off('SIGWINCH', Boolean),
        ];
        const descriptors = () => fs.readdirSync('/dev/fd').length;
        uses.forEach((use) => use());
        void process.stdout; // the EPIPE guard opens it, and libuv keeps a descriptor for that
        await turn();
        const before = descriptors();
        say('ready');
        for (let round = 0; round < data; round++) {
          uses[round % uses.length]();
          if (round % 3 === 0) await new Promise(setImmediate);
        }
        say(stayAlive() && descriptors() - before);
      },
      { place, data: stress ? 100_000 : 3000 },
    );
    await child.says('ready');
    // ThreadSanitizer runs a SIGPIPE handler at once, even inside its own locks, and deadlocks.
    const storm = ['SIGURG', 'SIGWINCH', 'SIGUSR2', ...(sanitizer === 'thread' ? [] : ['SIGPIPE'])];
    // A sanitizer can slow the child until signals come faster than `onSignal` takes them. Every loop
    // then ends with thousands of calls, and the rounds take minutes. A rest lets the child catch up.
    expect(await child.stormUntilItSpeaks(storm, { restMs: sanitizer ? 2 : 0 })).toBe(0);
    child.kill('SIGTERM');
    await child.ends([], 'SIGTERM');
  },
);

test.each([true, false])(
  'workers are terminated in mid-section and mid-wait (main loaded: %s)',
  async (loaded) => {
    const child = start(
      async ({ worker, once, require, data, say, fs, stayAlive }) => {
        if (data.loaded) require('sigaction');
        const job = (kit) => {
          const signals = ['URG', 'TERM'];
          kit.bsdSignal('WINCH', () => {});
          const loop = new kit.AtomicLoop({ signals });
          kit.post();
          for (;;) {
            if (kit.data % 3 === 0) kit.critical(() => loop.run, signals);
            if (kit.data % 3 === 1) kit.sigwait(signals);
            if (kit.data % 3 === 2) kit.critical(() => kit.pause(), signals);
          }
        };
        const runTwo = (round) =>
          Promise.all(
            [round, round + 1].map(async (number) => {
              const thread = worker(job, number);
              // Some are ended while they are still loading the package.
              if (number % 5 === 4)
                await new Promise((resolve) => setTimeout(resolve, 20 + (number % 40)));
              else await once(thread, 'message');
              await thread.terminate();
            }),
          );
        const descriptors = () => fs.readdirSync('/dev/fd').length;
        await runTwo(0);
        const before = descriptors();
        say('ready');
        for (let round = 0; round < data.workers; round += 2) await runTwo(round);
        say(stayAlive() && descriptors() - before);
      },
      { data: { loaded, workers: stress ? 500 : 16 } },
    );
    await child.says('ready');
    expect(await child.stormUntilItSpeaks(['SIGURG', 'SIGWINCH'])).toBe(0);
    child.kill('SIGTERM');
    await child.ends([], 'SIGTERM');
  },
);

test('one SIGTERM at a random moment is never lost and never cuts a step', async () => {
  const random = seededRandom(3);
  const ends = new Set();
  for (let run = 0; run < (stress ? 1000 : 24); run++) {
    const child = start(
      async ({ AtomicLoop, critical, say, fs, folder }) => {
        const log = fs.openSync(`${folder}/steps`, 'w');
        const step = () => ['(', ')'].forEach((mark) => fs.writeSync(log, mark));
        say('ready');
        // The handler comes and goes all the time. Only the signal can end this.
        for (let round = 0, interrupted = false; !interrupted; round++) {
          if (round % 2) critical(step);
          else
            AtomicLoop.with((loop) => loop.run && step(), {
              onEnd: (flag) => (interrupted = flag),
            });
          if (round % 3) await new Promise(setImmediate);
        }
        say('interrupted');
      },
      { place: PLACES[run % 3] },
    );
    await child.says('ready');
    await sleep(random() * 20);
    child.kill('SIGTERM');
    const { said, end } = await child.outcome();
    expect(end).toBe('SIGTERM');
    expect(child.read('steps')).toMatch(/^(\(\))*$/);
    ends.add(said.join());
  }
  expect(['interrupted', '']).toEqual(expect.arrayContaining([...ends]));
  if (stress) expect(ends.size).toBe(2);
});

test('what waits for a stuck thread takes the same room when the flood is ten times larger', async (context) => {
  needsLinux(context, 'real-time signals');
  needsCommand(context, 'prlimit', '--version');
  context.skip(Boolean(sanitizer), "a sanitizer's own memory grows");
  const child = start(({ SignalStream, bsdSignal, blockSignals, hear, say }) => {
    new SignalStream(['RTMIN', 'RTMIN+1', 'USR2']);
    bsdSignal('RTMIN', () => {});
    blockSignals('RTMIN+1');
    for (;;) hear(say(process.memoryUsage.rss()));
  }, shortQueue);
  await child.next();
  const sizes = [];
  for (const count of stress ? [100_000, 1_000_000] : [15_000, 150_000]) {
    await flood(child.pid, ['RTMIN', 'RTMIN+1', 'USR2'], count).ends([]);
    child.resume();
    sizes.push(await child.next());
  }
  // One byte kept for each signal would be more than this in the long form, and 8 in the short.
  expect(sizes[1] - sizes[0]).toBeLessThan(900_000);
});
