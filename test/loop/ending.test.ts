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
