// What `report` says at the deadline, and of listeners that a loop keeps waiting.
import { setTimeout as sleep } from 'node:timers/promises';

import { describe, expect, test } from 'vitest';

import { inBash, interrupt, MAIN, PLACES, start } from '../../support/child';
import { STUCK } from '../../support/stuck';

const HEADLINE = 'sigaction: still running 300 ms after SIGTERM, so the deadline ends the job.';

async function lastWords(body: (kit) => unknown, options = {}) {
  const child = await interrupt('SIGTERM', body, options);
  await child.ends([], 'SIGTERM');
  expect(child.output.slice(0, HEADLINE.length)).toBe(HEADLINE);
  return child.output.slice(HEADLINE.length);
}

describe.each([MAIN, 'a worker'])('the deadline, on %s', (place) => {
  test.each(STUCK)('gives the stack in %s', async (way, top) => {
    const body = ({ AtomicLoop, say, require, data }) => {
      const step = require('../fixtures/stuck.cjs')[data];
      Error.stackTraceLimit = 0;
      Error.prepareStackTrace = () => say('ran JavaScript');
      AtomicLoop.with(() => step(say('ready')), { deadlineMs: 300, onEnd: say });
    };
    expect(await lastWords(body, { place, data: way })).toMatch(top);
  });

  test('names the silent socket that an idle step awaits', async () => {
    const body = async ({ AtomicLoop, say, require, once }) => {
      const net = require('node:net');
      // With a store, Node 20 and 22 run code of their own before each callback.
      new (require('node:async_hooks').AsyncLocalStorage)().enterWith(1);
      const server = net.createServer((socket) => socket.unref()).listen(0, '127.0.0.1');
      await once(server.unref(), 'listening');
      const socket = net.connect(server.address().port, '127.0.0.1');
      await Promise.all([once(socket, 'connect'), once(server, 'connection')]);
      const step = () => once(socket, 'data', say('ready'));
      await AtomicLoop.with(step, { deadlineMs: 300 });
    };
    expect(await lastWords(body, { place })).toMatch(
      /^ It was idle, waiting for .*1 socket.*\.\n$/,
    );
  });

  test('says that execSync is a native call', async () => {
    const body = ({ AtomicLoop, require, folder }) => {
      // The child lives until its parent's end closes the pipe.
      const command = `echo '"ready"' > ${folder}/out; while echo; do sleep 0.1; done`;
      const step = () => require('node:child_process').execSync(command, { stdio: 'pipe' });
      AtomicLoop.with(step, { deadlineMs: 300 });
    };
    expect(await lastWords(body, { place })).toMatch(/^ It was blocked in a native call.*\n$/);
  });
});

test('main reports by default, also from inside a section and from a wait of the package', async () => {
  const words = await lastWords(({ AtomicLoop, critical, sigwait, say }) => {
    const waitForEver = () => sigwait('USR2', say('ready'));
    AtomicLoop.main(() => critical(waitForEver), { deadlineMs: 300 });
  });
  expect(words).toMatch(/^ It was here:\n[^]* at waitForEver /);
});

test('a deadline that lingers reports the code after the loop', async () => {
  const words = await lastWords(({ AtomicLoop, say }) => {
    AtomicLoop.main(
      (loop) => {
        say('ready');
        return loop.sleepSync(1e9);
      },
      { deadlineMs: 300 },
    );
    (function tidyUp() {
      for (;;);
    })();
  });
  expect(words).toMatch(/^ It was here:\n {4}at tidyUp /);
});

test('names are written as text, and long names and deep stacks are cut short', async () => {
  const words = await lastWords(({ AtomicLoop, say, require }) => {
    const source = '(function (depth, next) { if (depth > 0) next(depth - 1, next); for (;;); })';
    const filename = `/a\n\x1b[2J${'é'.repeat(5000)}`;
    const dive = require('node:vm').runInThisContext(source, { filename });
    Object.defineProperty(dive, 'name', { value: '%s%n\r\0\x7f\u009bü' });
    AtomicLoop.main(() => dive(2000, dive, say('ready')), { deadlineMs: 300 });
  });
  const [, ...lines] = words.trimEnd().split('\n');
  expect(lines.pop()).toBe('    ... and more');
  expect(lines).toHaveLength(30);
  for (const line of lines) {
    expect(line).toMatch(
      /^ {4}at %s%n\\x0d\\x00\\x7f\\x9bü \(\/a\\x0a\\x1b\[2Jé{100,200}\.\.\.:1:\d+\)$/,
    );
  }
});

test('a full stderr does not keep the deadline from killing', async () => {
  const command = inBash('mkfifo "$TEST_FOLDER/full"; exec "$@" 2<>"$TEST_FOLDER/full"');
  const body = ({ AtomicLoop, say, fs, folder, codeOf }) => {
    const pipe = fs.openSync(`${folder}/full`, fs.constants.O_WRONLY | fs.constants.O_NONBLOCK);
    while (codeOf(() => fs.writeSync(pipe, Buffer.alloc(512))) !== 'EAGAIN');
    const step = () => {
      for (say('ready'); ;);
    };
    AtomicLoop.main(step, { deadlineMs: 50 });
  };
  await (await interrupt('SIGTERM', body, { command })).ends([], 'SIGTERM');
});

describe('report is silent', () => {
  const stuck = ({ AtomicLoop, say, data }) =>
    AtomicLoop.main((loop) => {
      for (say('ready'); data.polls ? loop.run : true;);
    }, data.options);

  test.each([
    ['after a clean stop', { polls: true, options: { deadlineMs: 60_000 } }],
    ['when it is off', { options: { deadlineMs: 50, report: false } }],
  ])('%s', async (_, data) => {
    const child = await interrupt('SIGTERM', stuck, { data });
    await child.ends([], 'SIGTERM');
    expect(child.output).toBe('');
  });

  test('after a second Ctrl-C', async () => {
    const child = start(stuck, { data: { options: { deadlineMs: 60_000 } } });
    await child.says('ready');
    const repeats = setInterval(() => child.kill('SIGINT'), 100);
    await child.ends([], 'SIGINT').finally(() => clearInterval(repeats));
    expect(child.output).toBe('');
  });
});

describe('a body that waits for a library, which waits for its own listener', () => {
  const queue = ({ AtomicLoop, say, stayAlive, once, data }) => {
    const alive = stayAlive();
    const stopped = once(process, 'SIGTERM').then(() => clearInterval(alive));
    const body = (loop) => {
      const done = data.watches ? once(loop.abortSignal, 'abort') : stopped;
      say('ready');
      return done;
    };
    return AtomicLoop.main(body, data.options);
  };

  test('gets one line after two seconds, with the two ways out', async () => {
    const child = start(queue, { data: {} });
    await child.says('ready');
    const sentAt = performance.now();
    child.kill('SIGTERM');
    await child.printed(
      /^sigaction: the listeners for SIGTERM .*abortSignal.*listeners: 'now'\.\n/,
    );
    expect(performance.now() - sentAt).toBeGreaterThanOrEqual(2000);
  });

  test.each([
    ['abortSignal', { watches: true }],
    ["listeners: 'now'", { options: { listeners: 'now' } }],
  ])('stops with %s', async (_, data) => {
    const child = await interrupt('SIGTERM', queue, { data });
    await child.ends([], 'SIGTERM');
    expect(child.output).toBe('');
  });

  // The library measures the two seconds, so here time itself is what must pass.
  test('gets no line if it has looked, if nobody listens, or a second time', async () => {
    const slow = ({ AtomicLoop, say, heard, data: { member, listens = true, ...options } }) => {
      if (listens) process.on('SIGTERM', () => {});
      const body = (loop) => heard(member && loop[member], say('ready'));
      return Promise.all([AtomicLoop.main(body, options), AtomicLoop.main(() => {}, options)]);
    };
    const members = ['run', 'cancelled', 'cancelSignal', 'interruptedBy'];
    const quiet = [...members.map((member) => ({ member })), { listens: false }, { report: false }];
    const twice = ({ AtomicLoop, say, heard }) => {
      process.on('SIGTERM', () => {});
      return AtomicLoop.main(() => AtomicLoop.main(() => heard(say('ready'))));
    };
    const [told, ...children] = await Promise.all([
      interrupt('SIGTERM', twice),
      ...quiet.map((data) => interrupt('SIGTERM', slow, { data })),
    ]);
    await sleep(2300);
    await told.printed(/listeners/);
    for (const child of [told, ...children]) child.resume();
    for (const child of [told, ...children]) await child.ends([], 'SIGTERM');
    const others = children.map(({ output }) =>
      output.replace(/^.*waiting for the program to end.*\n/, ''),
    );
    expect(others).toEqual(quiet.map(() => ''));
    expect(told.output).toMatch(/^sigaction: the listeners .*\n$/);
  });
});

test.each(PLACES)(
  'the deadline reports the loop of %s beside other busy threads',
  async (place) => {
    const body = ({ AtomicLoop, say, worker }) => {
      worker(function elsewhere() {
        for (;;);
      });
      const step = () => {
        for (say('ready'); ;);
      };
      AtomicLoop.with(step, { deadlineMs: 300 });
    };
    expect(await lastWords(body, { place })).toMatch(/^ It was here:\n {4}at step /);
  },
);
