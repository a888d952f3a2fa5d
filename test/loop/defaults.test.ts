// What every form of loop does with no option.
import { readdirSync, readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';

import { describe, expect, test } from 'vitest';

import { inBash, PLACES, start } from '../support/child';
import { BOTH_LOOPS } from '../support/entries';
import { needsLinux } from '../support/host';
import { CTRL_C } from '../support/program';

/** Each is sent as text, and runs `step` until its loop stops. */
const FORMS = {
  new: async ({ AtomicLoop }, step) => {
    const loop = new AtomicLoop(null, () => {});
    while (loop.run) await step(loop);
    loop.close();
  },
  with: ({ AtomicLoop }, step) =>
    AtomicLoop.with(async (loop) => {
      while (loop.run) await step(loop);
    }),
  WorkerProcessBase: ({ WorkerProcessBase }, step) => {
    const worker = new WorkerProcessBase();
    return Object.assign(worker, { doWork: () => step(worker.loop) }).run();
  },
};

describe.each(Object.keys(FORMS))('%s', (form) => {
  const run = (step, options = {}) =>
    start((kit) => (0, eval)(kit.data.form)(kit, (loop) => (0, eval)(kit.data.step)(kit, loop)), {
      data: { form: String(FORMS[form]), step: String(step) },
      ...options,
    });

  test("Ctrl-C lets the step's gzip finish its file", async () => {
    const child = run(
      ({ require, folder }) => {
        const input = `echo one; echo '"ready"' >${folder}/out; head -c 1 ${folder}/in`;
        require('node:child_process').spawnSync('sh', ['-c', `{ ${input}; } | gzip >${folder}/gz`]);
      },
      { terminal: true },
    );
    await child.says('ready');
    child.type(CTRL_C);
    await child.printed(/\^C/);
    child.resume();
    await child.ends([], 'SIGINT');
    expect(String(gunzipSync(readFileSync(`${child.folder}/gz`)))).toBe('one\n.');
  });

  test.each(PLACES)('in %s, SIGTERM in the third step ends the job by it', async (place) => {
    const step = ({ say, raise }) => {
      say((globalThis.steps = (globalThis.steps ?? 0) + 1));
      if (globalThis.steps === 3) raise('TERM');
    };
    await run(step, { place }).ends([1, 2, 3], 'SIGTERM');
  });

  test('Ctrl-C under a spinner that exits on the key lets the step finish', async () => {
    const step = async ({ load, say, turn }, loop) => {
      const spinner = (await load('@clack/prompts')).spinner();
      spinner.start('working');
      await turn(await loop.sleep(1e9, say('ready')));
      spinner.stop();
      say('finished');
    };
    const child = run(step, { terminal: true, env: { CI: undefined, TERM: 'xterm' } });
    await child.says('ready');
    child.type(CTRL_C);
    await child.ends(['finished'], 'SIGINT');
  });
});

test("a worker process takes its loop's abort for a stop", async () => {
  await start(async ({ WorkerProcessBase, raise, say }) => {
    const worker = new WorkerProcessBase();
    worker.doWork = () => worker.loop.abortSignal.throwIfAborted(raise('QUIT'));
    worker.startup = () => raise('QUIT');
    worker.cleanup = worker.doWork;
    say(await worker.run());
  }).ends([null], 'SIGQUIT');
});

describe('exitBySignal: false', () => {
  test.each([
    ['wins over an older loop', 'open(); open(false); raise("INT")', 0],
    ['wins over a newer loop', 'open(false); open(); raise("INT")', 0],
    ['wins over a loop that inherits', 'open(false); raise("INT"); AtomicLoop.main(Boolean)', 0],
    [
      'spares no later signal',
      'const menu = open(false); raise("INT"); menu.close(); open(); raise("INT")',
      'SIGINT',
    ],
    [
      'spares no other signal',
      'open(); open(false, "INT"); raise("INT"); raise("TERM")',
      'SIGTERM',
    ],
  ])('%s', async (_, data, end) => {
    await start(
      ({ AtomicLoop, raise, data }) => {
        const open = (exitBySignal, signals) => new AtomicLoop({ exitBySignal, signals });
        new Function('AtomicLoop', 'open', 'raise', data)(AtomicLoop, open, raise);
      },
      { data },
    ).ends([], end);
  });
});

test.for([
  ['SIGQUIT', {}, false],
  ['SIGXCPU', {}, false],
  ['SIGQUIT', { deadlineMs: 0 }, true],
])('a death by %s with %j leaves a core file: %s', async ([signal, options, dumps], context) => {
  needsLinux(context, '/proc');
  const pattern = readFileSync('/proc/sys/kernel/core_pattern', 'utf8');
  context.skip(
    !pattern.startsWith('core') || Boolean(process.env.TEST_SANITIZER),
    'no core file is written here',
  );
  const child = start(
    ({ AtomicLoop, raise, data }) => {
      AtomicLoop.with(
        () => {
          for (raise(data.signal); 'deadlineMs' in data.options;);
        },
        { signals: data.signal, ...data.options },
      );
    },
    { data: { signal, options }, command: inBash('cd "$TEST_FOLDER"; ulimit -c 64; exec "$@"') },
  );
  await child.ends([], signal);
  expect(readdirSync(child.folder).some((name) => name.startsWith('core'))).toBe(dumps);
});

test.each(BOTH_LOOPS)(
  'on %s, a generator function is refused before it opens',
  async (_, command) => {
    const refuses = ({ require, say, codeOf }) => {
      const { AtomicLoop, critical } = require('sigaction/optional');
      const loop = new AtomicLoop();
      const takers = [
        critical,
        AtomicLoop.with,
        AtomicLoop.main,
        (fn) => loop.interactive(fn),
        (fn) => loop.cancellable(fn),
        (onEnd) => new AtomicLoop({ onEnd }),
      ];
      const generators = [function* () {}, async function* () {}.bind(null)];
      say(new Set(takers.flatMap((take) => generators.map((fn) => codeOf(() => take(fn))))));
      say([...critical(() => [1].values())]);
    };
    await start(refuses, { command }).ends([['ERR_INVALID_ARG_TYPE'], [1]]);
  },
);

test('a worker process refuses a generator as its step', async () => {
  await start(async ({ WorkerProcessBase, say }) => {
    const worker = Object.assign(new WorkerProcessBase(), { *doWork() {} });
    await worker.run().catch(({ message }) => say(/"doWork".*generator/.test(message)));
  }).ends([true]);
});
