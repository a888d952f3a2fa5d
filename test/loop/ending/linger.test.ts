// lingerMs.
import { expect, test } from 'vitest';

import { inBash, start } from '../../support/child';

test.each([
  ['a timer', 'setInterval(() => {}, 1000)', {}, 'SIGTERM'],
  ['a socket', 'require("node:net").createServer().listen(0, "127.0.0.1")', {}, 'SIGTERM'],
  ['a timer, with a status', 'setInterval(() => {}, 1000); process.exitCode = 3', {}, 3],
  ['a timer, without exitBySignal', 'setInterval(() => {}, 1000)', { exitBySignal: false }, 0],
  ['a hang, through the deadline', 'for (;;);', { deadlineMs: 500 }, 'SIGTERM'],
])('ends a process that is kept by %s', async (_, code, options, end) => {
  await start(
    ({ AtomicLoop, raise, require, data }) => {
      AtomicLoop.with(() => raise('TERM'), { lingerMs: 20, ...data.options });
      new Function('require', data.code)(require);
    },
    { data: { code, options } },
  ).ends([], end);
});

test('ends a forked child that its IPC channel keeps alive', async () => {
  await start(async ({ require, once, say, root }) => {
    const code = `process.on('message', () => {});
        const { AtomicLoop, raise } = require('sigaction');
        AtomicLoop.with(() => raise('TERM'), { lingerMs: 20 });`;
    const options = { cwd: root, stdio: ['ignore', 'inherit', 'inherit', 'ipc'] };
    say(
      await once(
        require('node:child_process').spawn(process.execPath, ['-e', code], options),
        'exit',
      ),
    );
  }).ends([[null, 'SIGTERM']]);
});

test.each(['write', 'end'])('lets all output of %s reach a slow pipe first', async (data) => {
  const child = start(
    ({ AtomicLoop, raise, stayAlive, data }) => {
      AtomicLoop.with(() => raise('INT'), { lingerMs: 0 });
      stayAlive();
      process.stdout[data]('x'.repeat(1_000_000));
    },
    {
      data,
      command: inBash(
        '"$@" 2>/dev/null | { read -r -n 1; sleep 0.2; wc -c; }; echo "${PIPESTATUS[0]}"',
      ),
    },
  );
  await child.ends([]);
  expect(child.output.trim().split(/\s+/).map(Number)).toEqual([999_999, 130]);
});

test.each(['critical', 'with'])('cuts no later %s, and starts no other', async (data) => {
  await start(
    async ({ AtomicLoop, critical, raise, say, require, data }) => {
      AtomicLoop.with(() => raise('INT'), { lingerMs: 0 });
      const job = () => require('node:timers/promises').setTimeout(50, 'finished').then(say);
      for (;;) await (data === 'with' ? AtomicLoop.with(job) : critical(job));
    },
    { data },
  ).ends(['finished'], 'SIGINT');
});

test('ends a process whose fair sections always overlap', async () => {
  await start(({ AtomicLoop, critical, raise, say, require }) => {
    const { setTimeout } = require('node:timers/promises');
    let open = 0;
    process.on('exit', () => say(open));
    AtomicLoop.with(() => raise('INT'), { lingerMs: 50 });
    const job = (ms) => () => setTimeout(ms, open++).then(() => open--);
    [7, 11].forEach(async (ms) => {
      for (;;) await critical(job(ms), { fair: true });
    });
  }).ends([0], 'SIGINT');
});

test.each(['critical', 'with'])(
  "cuts no worker's %s that would start during the exit",
  async (data) => {
    await start(
      async ({ AtomicLoop, raise, worker, once, data }) => {
        const gate = new Int32Array(new SharedArrayBuffer(8));
        const job = ({ AtomicLoop, critical, post, say, data: { gate, scope } }) => {
          const protect = scope === 'with' ? AtomicLoop.with : critical;
          post();
          Atomics.wait(gate, 0, 0);
          protect(() => {
            say('begun');
            Atomics.wait(gate, 1, 0);
          });
        };
        await once(worker(job, { gate, scope: data }), 'message');
        process.on('exit', () => {
          Atomics.notify(gate, 0, Atomics.store(gate, 0, 1));
          Atomics.wait(gate, 1, 0, 100); // time for the worker to begin, if it would
        });
        AtomicLoop.with(() => raise('INT'), { lingerMs: 0 });
      },
      { data },
    ).ends([], 'SIGINT');
  },
);

test('leaves a process alone whose loop was only stopped, and keeps none alive', async () => {
  await start(({ AtomicLoop, raise, say }) => {
    AtomicLoop.with((loop) => loop.stop(), { lingerMs: 0 });
    AtomicLoop.with(() => raise('INT'), { lingerMs: 2 ** 40 });
    setTimeout(say, 50, 'later');
  }).ends(['later'], 'SIGINT');
});

test('in a worker, ends that worker, and its deadline with it', async () => {
  await start(async ({ AtomicLoop, worker, once, say, pause }) => {
    new AtomicLoop({ signals: 'HUP' }); // another thread's loop is not waited for
    const job = ({ AtomicLoop, raise, stayAlive }) => {
      AtomicLoop.with(() => raise('INT'), { lingerMs: 0, deadlineMs: 1000 });
      stayAlive();
    };
    say(await once(worker(job), 'exit'), pause(1100));
  }).ends([[0], false], 'SIGINT');
});

test.each(['a block', 'a loop', 'critical'])(
  'keeps the status that the code right after %s gives',
  async (data) => {
    await start(
      async ({ AtomicLoop, blockSignals, critical, raise, require, data }) => {
        AtomicLoop.with(() => raise('INT'), { lingerMs: 0 });
        const save = () => require('node:timers/promises').setTimeout(20); // a later timer than its own
        if (data === 'critical') return critical(save).then(() => (process.exitCode = 1));
        const scope = data === 'a loop' ? new AtomicLoop() : blockSignals();
        try {
          await save().then(() => Promise.reject(new Error('disk full')));
        } finally {
          scope.close();
        }
      },
      { data },
    ).ends([], 1);
  },
);

test.each(['write', 'end'])('does not wait for a reader that has left after %s', async (data) => {
  await start(
    ({ AtomicLoop, raise, stayAlive, data }) => {
      AtomicLoop.with(() => raise('INT'), { lingerMs: 0 });
      stayAlive();
      process.stdout[data]('x'.repeat(1_000_000));
    },
    { data, command: inBash('"$@" | { read -r -n 1; sleep 0.2; }; exit "${PIPESTATUS[0]}"') },
  ).ends([], 130);
});

test('waits for what a worker has printed as its loop closed', async () => {
  const child = start(({ AtomicLoop, raise, worker, stayAlive }) => {
    const job = ({ AtomicLoop, post, hear }) => {
      const onEnd = () => [1, 2, 3].forEach((line) => console.log(line));
      AtomicLoop.with(() => hear(post()), { onEnd });
    };
    stayAlive();
    worker(job).once('message', () => {
      AtomicLoop.with(() => raise('INT'), { lingerMs: 0 });
      // The exit is due by then, and a loop that opens after the worker's has closed would bring it.
      setTimeout(() => {
        process.stderr.write('due\n');
        for (let open = true; open; new AtomicLoop({ signals: [] }).close()) {
          open = process.listenerCount('SIGINT') > 0;
        }
      }, 20);
    });
  });
  await child.printed(/due/);
  child.resume();
  await child.ends([], 'SIGINT');
  expect(child.output).toMatch(/^due\n1\n2\n3\nsigaction: ending the process .*\n$/);
});

test.each([
  ['by the signal', {}, 0, 'SIGTERM'],
  ['with its status', {}, 3, 3],
])('ends %s although a read in the thread pool never returns', async (_, options, code, end) => {
  await start(
    ({ AtomicLoop, raise, fs, say, folder, data }) => {
      fs.read(fs.openSync(`${folder}/in`), () => {});
      process.on('exit', say);
      process.exitCode = data.code;
      AtomicLoop.with(() => raise('TERM'), { lingerMs: 50, ...data.options });
    },
    { data: { options, code } },
  ).ends([code], end);
});
