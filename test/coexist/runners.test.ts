// Test runners replace `process` and the timers, and put several jobs in one process.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { describe, expect, test } from 'vitest';

import { start } from '../support/child';
import { root, tool } from '../support/host';
import { jest, runToSuccess } from '../support/runners';
import { projectWith } from '../support/type-check';

const SLOW = { timeout: 300_000 };

test('under jest -i, files share one attachment, and listeners hear in each', SLOW, async () => {
  const file = `
    const { AtomicLoop, raise } = require('sigaction');
    const ballast = new Array(1e6).fill(1);
    globalThis.keep = () => ballast;
    test('a loop', async () => {
      const heard = new Promise((resolve) => process.once('SIGTERM', resolve));
      const options = { exitBySignal: false }; // or jest would die by the signal after its tests
      await AtomicLoop.with(async (loop) => {
        raise('TERM');
        expect(await loop.sleep(1e9)).toBe(false);
      }, options);
      expect(await heard).toBe('SIGTERM');
      AtomicLoop.with((loop) => expect(process.emit('SIGINT') && loop.run).toBe(false), options);
      gc();
      const fs = require('node:fs');
      fs.appendFileSync('sizes', [process.memoryUsage().heapUsed, fs.readdirSync('/dev/fd').length] + '\\n');
    });`;
  const files = Array.from({ length: 16 }, (_, index) => [`${index}.test.js`, file]);
  const config = JSON.stringify({ jest: { transform: {} } });
  const cwd = projectWith({ ...Object.fromEntries(files), 'package.json': config });
  expect(
    await runToSuccess(cwd, ['--expose-gc', ...jest(), '-i', '--detectOpenHandles']),
  ).not.toMatch(/Warning|open handle/);

  // Looking for open handles keeps every file's memory, so that is measured without it.
  writeFileSync(join(cwd, 'sizes'), '');
  await runToSuccess(cwd, ['--expose-gc', ...jest(), '-i']);
  const sizes = readFileSync(join(cwd, 'sizes'), 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(',').map(Number));
  const [[heapBefore, descriptorsBefore], [heap, descriptors]] = [sizes[3], sizes[15]];
  expect(descriptors).toBe(descriptorsBefore);
  expect(heap - heapBefore).toBeLessThan(30e6); // each file that was kept would add 8 MB
});

describe('the recipe for testing a job', () => {
  const blocks = [
    ...readFileSync(join(root, 'docs/testing.md'), 'utf8').matchAll(
      /^```js\n\/\/ (\S+)\n([^]*?)^```/gm,
    ),
  ];

  test.each([
    ['node --test', "import { test } from 'node:test';", () => ['--test']],
    [
      'jest',
      '',
      () => ['--experimental-vm-modules', ...jest(), '-i', '--testMatch', '**/*.test.mjs'],
    ],
    ['vitest', "import { test } from 'vitest';", () => [tool('vitest'), 'run', '--pool=forks']],
    [
      "vitest's threads",
      "import { test } from 'vitest';",
      () => [tool('vitest'), 'run', '--pool=threads'],
    ],
  ])('passes under %s', SLOW, async (_, imports, args) => {
    const files = blocks.map(([, name, code]) => [
      name,
      code.replace("import { test } from 'node:test';", imports),
    ]);
    const cwd = projectWith({
      ...Object.fromEntries(files),
      'package.json': '{"jest":{"transform":{}}}',
    });
    expect(await runToSuccess(cwd, args())).toMatch(/pass 2|2 passed/);
  });
});

test.each(['before', 'after'])(
  'mock timers that are enabled %s loading stop neither over nor a worker',
  async (data) => {
    await start(
      async ({ require, say, data }) => {
        if (data === 'after') require('sigaction');
        require('node:test').mock.timers.enable();
        const { AtomicLoop, WorkerProcessBase } = require('sigaction');
        // Long enough that each lets the event loop turn.
        const spin = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 15);
        for await (const item of new AtomicLoop().over([1, 2])) say(spin() && item);
        class Job extends WorkerProcessBase {
          steps = 0;
          doWork = () => spin() && ++this.steps === 2 && this.shutdown();
        }
        await new Job().run();
        say('ended');
      },
      { data },
    ).ends([1, 2, 'ended']);
  },
);

test('the package does without the global process', async () => {
  await start(async ({ require, say, turn }) => {
    const { AtomicLoop, critical, raise } = require('sigaction');
    globalThis.process = null;
    await AtomicLoop.with(
      (loop) => critical(async () => raise('INT')).then(() => loop.sleep(1e9)),
      { onEnd: say },
    );
    await turn();
    new AtomicLoop({ onEnd: say });
  }).ends([true, false], 'SIGINT');
});

test.each(['a dispatch point', 'the event loop'])(
  'at %s, each callback runs in the context that registered it',
  async (data) => {
    await start(
      async ({ require, say, data, turn }) => {
        const storage = new (require('node:async_hooks').AsyncLocalStorage)();
        const api = storage.run('loader', () => require('sigaction'));
        const seen = {};
        const register = (name, how) =>
          storage.run(name, () => how(() => void (seen[name] = storage.getStore())));
        register('onSignal', (note) => new api.AtomicLoop({ onSignal: note, listeners: 'now' }));
        register(
          'abort',
          (note) => (new api.AtomicLoop({ listeners: 'now' }).abortSignal.onabort = note),
        );
        register('watcher', (note) => api.watchSignals('TERM', note));
        register('action', (note) => api.bsdSignal('TERM', note));
        register('listener', (note) => process.on('SIGTERM', note));
        api.watchSignals('TERM', () => (seen.none = storage.getStore() ?? 'none'));
        storage.run('sender', () =>
          data === 'the event loop' ? api.kill(process.pid, 'TERM') : api.raise('TERM'),
        );
        await turn();
        say(
          Object.keys(seen).length,
          Object.entries(seen).filter(([name, store]) => name !== store),
        );
      },
      { data },
    ).ends([6, []], 'SIGTERM');
  },
);
