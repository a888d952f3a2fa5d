// Races of all that interrupts a thread: `cancellable`, `printStackOn` and the deadline's report.
import { expect, test } from 'vitest';

import { MAIN, start } from '../support/child';
import { sanitizer, stress } from '../support/host';

const rounds = (short: number, long: number) => (stress ? long : short);

test.each([MAIN, 'a worker'])(
  'on %s, calls that are cancelled as they return lose nothing but fn',
  async (place) => {
    const body = async ({ AtomicLoop, critical, blockSignals, say, data, sigpending, raise }) => {
      let [begun, ended, cut] = [0, 0, 0];
      const work = (count) => {
        for (let at = 0, sum = 0; at < count; at++) sum += Math.sqrt(sum + at);
        return count;
      };
      const section = () => void (begun++, work(50), ended++);
      const block = (open = blockSignals()) => open.close(section());
      const shapes = [
        (loop, count) => loop.cancellable(() => work(count)),
        (loop, count) => loop.cancellable(() => loop.cancellable(() => work(count))),
        (loop, count) => critical(() => loop.cancellable(() => work(count))),
        (loop, count) => loop.cancellable(() => (critical(section), work(count))),
        (loop, count) => loop.cancellable(() => (block(), work(count))),
        (loop, count) => loop.cancellable(() => (AtomicLoop.with(section), work(count))),
        (loop, count) => {
          try {
            loop.cancellable(() => {
              throw work(count);
            });
          } catch (error) {
            if (typeof error === 'number') return error;
            throw error;
          }
        },
      ];
      for (let round = 0; round < data; round++) {
        const step = (loop) => {
          loop.stop();
          try {
            for (let count = round % 300; ;) {
              if (shapes[round % shapes.length](loop, count) !== count) say('a wrong result');
            }
          } catch (error) {
            if (error !== loop.cancelSignal.reason) throw error;
            work(2000); // a termination that came late would strike here
            cut++;
          }
        };
        AtomicLoop.with(step, { graceMs: 0.2 });
        if (round % 10 === 0) await null;
      }
      say(cut, begun > 0 && begun === ended, sigpending().size);
      raise('TERM'); // no section and no loop has been left open
    };
    const data = rounds(1500, 50_000);
    await start(body, { place, data }).ends([data, true, 0], 'SIGTERM');
  },
);

test.each([MAIN, 'a worker'])('on %s, a solver that logs leaves stdout whole', async (place) => {
  const body = async ({ AtomicLoop, codeOf, data, turn }) => {
    let lines = 0;
    const think = (count) => (count < 2 ? 1 : think(count - 1) + think(count - 2));
    const solve = () => {
      for (;;) {
        if (think(6) + lines++ > 0 && lines % 2 === 0) console.log('a line');
        else process.stdout.write('a line\n');
      }
    };
    for (let round = 0; round < data; round++) {
      const step = (loop) => codeOf(() => loop.cancellable(solve, loop.stop()));
      AtomicLoop.with(step, { graceMs: 2 });
      do await turn();
      while (process.stdout.writableLength > 0);
    }
    console.log('the end');
  };
  const child = start(body, { place, data: rounds(70, 2000) });
  await child.ends([]);
  expect(child.output.replaceAll('a line\n', '')).toBe('the end\n');
});

test('a vm timeout at about the moment of a cancellation leaves the thread whole', async () => {
  const body = async ({ AtomicLoop, say, require, data, codeOf, raise }) => {
    const vm = require('node:vm');
    const [script, context] = [new vm.Script('call()'), vm.createContext({})];
    const outcomes = new Set();
    const spin = () => {
      for (;;);
    };
    for (let round = 0; round < data; round++) {
      const step = (loop) => {
        context.call = () => loop.cancellable(spin);
        loop.stop();
        outcomes.add(codeOf(() => script.runInContext(context, { timeout: 2 })));
      };
      const graceMs = [0, 0.5, 1, 1.5, 2, 1000][round % 6];
      // Node checks its stack of async scopes after a callback, and not after an `await`.
      await new Promise((done) => setImmediate(() => done(AtomicLoop.with(step, { graceMs }))));
    }
    say([...outcomes].sort());
    raise('TERM');
  };
  const child = start(body, { data: rounds(300, 10_000) });
  await child.ends([[20, 'ERR_SCRIPT_EXECUTION_TIMEOUT']], 'SIGTERM');
});

test('a worker that is terminated while it is being interrupted always ends', async () => {
  const body = async ({ worker, once, say, data, printStackOn, raise }) => {
    printStackOn('USR2');
    const interrupted = ({ AtomicLoop, printStackOn, post, codeOf }) => {
      printStackOn('USR2');
      const spin = () => {
        for (;;);
      };
      const step = (loop) => codeOf(() => loop.cancellable(spin, loop.stop()));
      for (post('ready'); ;) AtomicLoop.with(step, { graceMs: 0.05, signals: [] });
    };
    const lane = async () => {
      for (let round = 0; round < data; round++) {
        const thread = worker(interrupted);
        await once(thread, 'message');
        await new Promise((resolve) => setTimeout(resolve, round % 5));
        if (round % 2 === 0) raise('USR2');
        const ended = thread.terminate();
        raise('USR2');
        await ended;
      }
    };
    await Promise.all([lane(), lane()]);
    say('all ended');
  };
  await start(body, { data: rounds(12, 500) }).ends(['all ended']);
});

test('a deadline that passes as its worker ends kills or is dropped, and never crashes', async () => {
  const body = async ({ worker, once, raise, data, require }) => {
    require('sigaction');
    const thread = worker(({ AtomicLoop, post }) => {
      new AtomicLoop({ deadlineMs: 3 });
      for (post('ready'); ;);
    });
    await once(thread, 'message');
    raise('TERM');
    for (const until = performance.now() + (data % 8) / 2; performance.now() < until;);
    if (data % 3 === 0) process.exit();
    await thread.terminate();
  };
  for (let data = 0; data < rounds(8, 240); data++) {
    const { end } = await start(body, { data }).outcome();
    expect([0, 'SIGTERM']).toContain(end);
  }
});

test.each(['read', 'full'])(
  'a storm at printStackOn, with a stderr that is %s, leaves it moving in flat memory',
  async (stderr) => {
    const body = ({ printStackOn, say, data, fs, folder }) => {
      if (data.stderr === 'full') {
        fs.closeSync(2);
        fs.openSync(`${folder}/in`, 'w'); // a FIFO that nobody reads takes its place
      }
      printStackOn('USR2');
      const dive = (depth, then) => (depth === 0 ? then() : dive(depth - 1, then));
      Object.defineProperty(dive, 'name', { value: 'x'.repeat(1000) });
      const work = (ms) => {
        let steps = 0;
        for (const until = Date.now() + ms; Date.now() < until;) steps++;
        return steps;
      };
      say('ready');
      dive(40, () => work(500));
      const before = process.memoryUsage.rss();
      const steps = dive(40, () => work(data.ms));
      say({ steps, grownBy: process.memoryUsage.rss() - before });
    };
    const child = start(body, { data: { stderr, ms: rounds(1000, 30_000) } });
    await child.says('ready');
    const begunAt = performance.now();
    const { steps, grownBy } = await child.stormUntilItSpeaks(['SIGUSR2'], { gapMs: 0.05 });
    expect(steps).toBeGreaterThan(10_000);
    if (!sanitizer) expect(grownBy).toBeLessThan(10e6); // a sanitizer keeps what is freed
    if (stderr === 'full') return;
    // The program rests for 20 ms between two stacks.
    const stacks = child.output.match(/SIGUSR2: the main thread is /g);
    expect(stacks.length).toBeLessThan((performance.now() - begunAt) / 20 + 1);
  },
);
