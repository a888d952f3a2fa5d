// A failure never looks like a clean stop, and whatever the package cuts, it names.
import { describe, expect, test } from 'vitest';

import { inBash, interrupt, start } from '../support/child';
import { CTRL_C } from '../support/program';

test('onEnd runs when an abort listener exits as the loop closes', async () => {
  await start(({ AtomicLoop, say }) => {
    AtomicLoop.with((loop) => loop.abortSignal.addEventListener('abort', () => process.exit(0)), {
      onEnd: say,
    });
  }).ends([false]);
});

test('with graceMs, a second Ctrl-C kills once the loop has closed', async () => {
  const child = start(
    ({ AtomicLoop, stayAlive, say }) => {
      process.on('SIGINT', stayAlive);
      AtomicLoop.main((loop) => loop.sleepSync(say('ready') ?? 1e9), { graceMs: 60_000 });
    },
    { terminal: true },
  );
  await child.says('ready');
  child.type(CTRL_C);
  await child.printed(/waiting for/);
  child.type(CTRL_C);
  await child.ends([], 'SIGINT');
  expect(child.output).not.toMatch(/ending the process/);
});

test('a wrapper of process.exit that flushes first is called once', async () => {
  await start(({ AtomicLoop, raise, stayAlive, say }) => {
    const { exit } = process;
    process.exit = () => void setTimeout(() => exit(say('flushed')), say('called') ?? 50);
    stayAlive();
    AtomicLoop.main(() => raise('TERM'), { lingerMs: 0 });
  }).ends(['called', 'flushed'], 'SIGTERM');
});

describe('an error that has not reached the top', () => {
  const fails = async ({ AtomicLoop, require, raise, stayAlive, say, data }) => {
    const fail = () => {
      throw new Error('disk full');
    };
    if (data.signalExit) require('signal-exit').onExit(() => {});
    const body = () => raise('INT') ?? (data.in === 'the body' && fail());
    const onEnd = async () => data.in === 'onEnd' && fail();
    try {
      await AtomicLoop.main(async () => body(), { onEnd, ...data.options });
    } finally {
      say('cleaning up');
      while (data.spins);
      await new Promise(stayAlive);
    }
  };

  test.each([
    ['its own wait', 'onEnd', {}],
    ['lingerMs', 'the body', { options: { lingerMs: 10 } }],
    ['the deadline', 'onEnd', { options: { deadlineMs: 300 }, spins: true }],
  ])('is printed when main ends the job by %s, with status 1', async (_, where, more) => {
    const child = start(fails, { data: { in: where, ...more } });
    await child.ends(['cleaning up'], 1);
    expect(child.output.match(/Error: disk full\n +at /g)).toHaveLength(1);
  });

  test('is printed before a second Ctrl-C kills', async () => {
    const child = start(fails, { data: { in: 'onEnd' }, terminal: true });
    await child.printed(/waiting for/);
    child.type(CTRL_C);
    await child.ends(['cleaning up'], 'SIGINT');
    expect(child.output).toMatch(/disk full/);
  });

  test('is printed before signal-exit kills', async () => {
    const child = start(fails, { data: { in: 'onEnd', signalExit: true } });
    await child.ends(['cleaning up'], 'SIGINT');
    expect(child.output).toMatch(/disk full/);
  });

  test('is not printed without report', async () => {
    const child = start(fails, { data: { in: 'onEnd', options: { report: false, lingerMs: 0 } } });
    await child.ends(['cleaning up'], 'SIGINT');
    expect(child.output).toBe('');
  });

  test('is printed when onEnd exits with 0', async () => {
    const child = start(({ AtomicLoop }) => {
      AtomicLoop.main(() => JSON.parse('{'), { onEnd: () => process.exit(0) });
    });
    await child.ends([], 1);
    expect(child.output).toMatch(/SyntaxError/);
  });
});

test.each([
  ['that the program has caught before it ends by itself', 'raise("TERM"); fail()', false],
  ['of an earlier loop that no signal interrupted', 'fail()', true],
  ["that is the loop's own abort", 'raise("TERM"); loop.abortSignal.throwIfAborted()', true],
])('an error %s is left to the program', async (_, code, lingers) => {
  const child = start(
    ({ AtomicLoop, raise, codeOf, stayAlive, say, data }) => {
      const body = (loop) => new Function('loop', 'raise', data.code)(loop, raise);
      say(codeOf(() => AtomicLoop.with(body, { report: true })) !== 'no error');
      if (data.lingers) stayAlive();
      AtomicLoop.main(() => raise('TERM'), { lingerMs: 50 });
    },
    { data: { code, lingers } },
  );
  await child.ends([true], 'SIGTERM');
  expect(child.output).not.toMatch(/failed/);
});
