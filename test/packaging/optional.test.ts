// `sigaction/optional`. One table runs on the real loop and on the fallback, so they cannot drift apart.
import { describe, expect, test } from 'vitest';

import { interrupt, start } from '../support/child';
import { CTRL_C } from '../support/program';

const AS_WINDOWS =
  "data:text/javascript,Object.defineProperty(process, 'platform', { value: 'win32' })";
const withFlags =
  (...flags: string[]) =>
  (file) => [process.execPath, ...flags, file];

/** Each is sent as text, and must return the value beside it. */
const TABLE = {
  'with returns its result, and closes': [
    ({ AtomicLoop }, log) =>
      AtomicLoop.with((loop) => [log, loop.run, loop.keep_going, loop.interruptedBy], {
        onEnd: (flag) => log.push(flag),
      }),
    [[false], true, true, null],
  ],
  'stop ends a synchronous loop, and aborts': [
    ({ AtomicLoop }, log) => {
      const loop = new AtomicLoop(null, (flag) => log.push(flag));
      loop.abortSignal.onabort = () => log.push('abort');
      for (const item of loop.over([1, 2, 3])) if (log.push(item) === 2) loop.stop();
      return [loop.close(), loop.close(), loop.cancelled, log];
    },
    [null, null, false, [1, 2, 'abort', true]],
  ],
  'stopOn ends a sleep, and stops a later loop at once': [
    async ({ AtomicLoop }) => {
      const options = { stopOn: AbortSignal.timeout(5) };
      const slept = await AtomicLoop.with((loop) => loop.sleep(1e12), options);
      return [slept, AtomicLoop.with((loop) => loop.sleepSync(1e9), options)];
    },
    [false, false],
  ],
  'the sleeps take their time': [
    ({ AtomicLoop }) =>
      AtomicLoop.with(async (loop, begun = Date.now()) => [
        await loop.sleep(20),
        loop.sleepSync(20),
        Date.now() - begun >= 38,
      ]),
    [true, true, true],
  ],
  'the grace cancels a synchronous step': [
    ({ AtomicLoop }) => {
      const body = (loop) => {
        for (loop.stop(); !loop.cancelled;);
        return loop.cancellable(() => 'called');
      };
      return AtomicLoop.main(body, { graceMs: 20 });
    },
    null,
  ],
  'the grace cancels a step that waits for nothing else': [
    ({ AtomicLoop }) =>
      AtomicLoop.main(
        (loop) =>
          new Promise((done) => loop.stop((loop.cancelSignal.onabort = () => done('cancelled')))),
        { graceMs: 20 },
      ),
    'cancelled',
  ],
  'closing cancels nothing, and the grace keeps nothing alive': [
    ({ AtomicLoop }) =>
      AtomicLoop.with(
        (loop) => {
          loop.stop();
          return loop;
        },
        { graceMs: 1e9 },
      ).cancelSignal.aborted,
    false,
  ],
  "main takes the loop's own abort for a stop, and with does not": [
    async ({ AtomicLoop }) => {
      const body = async (loop) => {
        loop.stop();
        loop.abortSignal.throwIfAborted();
      };
      return [await AtomicLoop.main(body), await AtomicLoop.with(body).catch(({ name }) => name)];
    },
    [null, 'AbortError'],
  ],
  'an async onEnd is awaited, and both errors are kept': [
    ({ AtomicLoop }) =>
      AtomicLoop.main(() => Promise.reject(1), {
        onEnd: () => new Promise((_, fail) => setTimeout(fail, 5, 2)),
      }).catch(({ errors }) => errors),
    [1, 2],
  ],
  'each finishes its steps, and reports its cursor': [
    ({ AtomicLoop }, log) =>
      AtomicLoop.main(async (loop) => {
        const step = (item) =>
          new Promise((done) => setTimeout(done, 5, item === 3 && loop.stop()));
        return [
          await loop.each([1, 2, 3, 4, 5], step, {
            concurrency: 3,
            onProgress: (item) => log.push(item),
          }),
          log.at(-1),
        ];
      }),
    [false, 3],
  ],
  'a stop ends a pull that waits on a stream': [
    ({ AtomicLoop }, log, require) =>
      AtomicLoop.with(async (loop) => {
        const stream = new (require('node:stream').PassThrough)();
        setTimeout(() => loop.stop(), 5);
        for await (const item of loop.over(stream)) log.push(item);
        return [log, stream.destroyed];
      }),
    [[], true],
  ],
  'cancellable, interactive and critical call their function': [
    async ({ AtomicLoop, critical }) => [
      ...AtomicLoop.with((loop) => [loop.cancellable(() => 1), loop.interactive(() => 2)]),
      critical(() => 3, ['TSTP']),
      await critical(() => 4, { fair: true, signals: 'HUP' }).then(Number),
    ],
    [1, 2, 3, 4],
  ],
  'a checkpoint comes due, resumes, and knows its job': [
    ({ Checkpoint }, log, require) => {
      const path = `${process.env.TEST_FOLDER}/job`;
      const first = new Checkpoint(path, { everyMs: 200, signals: 'USR1', job: 1 });
      while (!first.due);
      first.save(new Set([7]));
      log.push(
        first.due,
        first.close(),
        new Checkpoint(path, { job: 1 }).load(),
        Checkpoint.read(path),
      );
      require('node:assert').throws(() => first.save(1), { code: 'ERR_INVALID_STATE' });
      return log;
    },
    [false, null, [7], [7]],
  ],
  'bad arguments are refused': [
    ({ AtomicLoop, Checkpoint, critical }) =>
      [
        () => AtomicLoop.main(1),
        () => AtomicLoop.with(Boolean, Boolean),
        () => AtomicLoop.with(Boolean, { signals: [null] }),
        () => AtomicLoop.with((loop) => loop.sleep(-1)),
        () => new AtomicLoop({ grace: 1 }),
        () => new Checkpoint('job', { signals: true }),
        () => critical(Boolean, { fair: 1 }),
      ].map((call) => {
        try {
          return call();
        } catch ({ message }) {
          return /"(\w+)"/.exec(message)[1];
        }
      }),
    ['body', 'options', 'signal', 'ms', 'options', 'signals', 'fair'],
  ],
};

describe.each([
  ['the real loop', [], true],
  ['the fallback', ['--import', AS_WINDOWS], false],
])('%s', (_, flags, isProtected) => {
  const command = withFlags(...flags);

  test.each(Object.keys(TABLE))('%s', async (name) => {
    const [use, expected] = TABLE[name];
    const runs = async ({ require, say, data }) => {
      const api = require('sigaction/optional');
      say(api.isProtected, await (0, eval)(data)(api, [], require));
    };
    const child = start(runs, { command, data: String(use) });
    await child.ends([isProtected, expected]);
    expect(child.output).toBe('');
  });

  test('an exit runs onEnd once, the latest loop first', async () => {
    const exits = ({ require, say }) => {
      const { AtomicLoop } = require('sigaction/optional');
      const loops = [1, 2].map((id) => new AtomicLoop({ onEnd: (flag) => say([id, flag]) }));
      loops[1].abortSignal.onabort = () => process.exit(3);
      loops[1].close();
    };
    await start(exits, { command }).ends(
      [
        [2, false],
        [1, false],
      ],
      3,
    );
  });

  test('import and require give one instance, with the same members', async () => {
    const lists = async ({ require, load, say }) => {
      const [required, imported] = [
        require('sigaction/optional'),
        await load('sigaction/optional'),
      ];
      say(Object.keys(imported).filter((name) => imported[name] === required[name]));
      say(
        [required.AtomicLoop, required.Checkpoint]
          .flatMap((Class) => [Class, Class.prototype])
          .map((owner) => Reflect.ownKeys(owner).map(String).sort()),
      );
    };
    const [ours, real] = await Promise.all([
      start(lists, { command }).outcome(),
      start(lists).outcome(),
    ]);
    expect(ours.said).toEqual([
      ['AtomicLoop', 'Checkpoint', 'critical', 'isProtected'],
      real.said[1],
    ]);
  });
});

const spins = ({ require, say, codeOf }) => {
  const { AtomicLoop } = require('sigaction/optional');
  say(codeOf(() => say(require('sigaction').AtomicLoop === AtomicLoop)));
  const body = (loop) => {
    for (say('ready'); loop.run;);
  };
  AtomicLoop.main(body, { onEnd: () => say('saved') });
};

test.each([
  ['where the addon loads', [], [true, 'no error', 'ready'], ['saved'], /Stopping/],
  ['on Windows', ['--import', AS_WINDOWS], ['ENOSYS', 'ready'], [], /^\^C$/],
  [
    'under --no-addons',
    ['--no-addons'],
    ['ERR_DLOPEN_FAILED', 'ready'],
    [],
    /^.*no signal is caught.*addons are turned off.*\r\n\^C$/,
  ],
])('%s, Ctrl-C ends a synchronous loop', async (_, flags, before, after, output) => {
  const child = start(spins, { terminal: true, command: withFlags(...flags) });
  for (const word of before) await child.says(word);
  child.type(CTRL_C);
  await child.ends(after, 'SIGINT');
  expect(child.output.replace(/\^C$/, '') + '^C').toMatch(output);
});

test('the fallback detaches no child, and holds no signal in a section', async () => {
  const child = await interrupt(
    'SIGTERM',
    ({ require, say, hear }) => {
      const { AtomicLoop, critical } = require('sigaction/optional');
      const leadsGroup = () =>
        require('node:child_process').spawnSync('sh', ['-c', 'kill -0 -$$']).status === 0;
      AtomicLoop.main(() => critical(() => hear(say(leadsGroup() || 'ready'))));
    },
    { command: withFlags('--no-addons', '--no-warnings') },
  );
  await child.ends([], 'SIGTERM');
});
