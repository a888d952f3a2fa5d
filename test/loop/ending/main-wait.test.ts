// The end of the process under main, with no lingerMs of the program's own.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { get } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';

import { describe, expect, test } from 'vitest';

import { inBash, interrupt, start } from '../../support/child';
import { CTRL_C } from '../../support/program';

const WAITING = /^sigaction: waiting for .*\n/m;
const ENDING = /^sigaction: ending the process .*lingerMs\.\n$/;

describe('listeners', () => {
  test.each(['after', 'now'])(
    'under %s, fastify answers a request that outlasts the second',
    async (data) => {
      const child = start(
        async ({ AtomicLoop, require, say, heard, data }) => {
          const app = require('fastify')();
          app.get('/', () => heard(say('asked')).then(() => 'answered'));
          require('close-with-grace')({ delay: false }, () => app.close());
          await app.listen({ host: '127.0.0.1', port: 0 });
          await AtomicLoop.main(
            (loop) => {
              say(app.server.address().port);
              return loop.sleep(1e9);
            },
            {
              listeners: data,
            },
          );
        },
        { data },
      );
      const response = once(
        get({ host: '127.0.0.1', port: await child.next(), agent: false }),
        'response',
      );
      await child.says('asked');
      child.kill('SIGTERM');
      await child.printed(/waiting for the program to end, for up to (29|30) s more/);
      child.resume();
      expect(await text((await response)[0])).toBe('answered');
      await child.ends([], 'SIGTERM');
      expect(child.output.replace(WAITING, '')).toBe('');
    },
  );

  const neverDone = ({ AtomicLoop, stayAlive, say, data }) => {
    process.on('SIGINT', Boolean).on('SIGTERM', Boolean);
    stayAlive();
    AtomicLoop.main((loop) => {
      say('ready');
      return loop.sleepSync(1e9);
    }, data);
  };

  test('after SIGTERM, the first Ctrl-C kills a job that waits for them', async () => {
    const child = await interrupt('SIGTERM', neverDone, { terminal: true });
    await child.printed(/waiting for .* Ctrl-C ends the wait/);
    child.type(CTRL_C);
    await child.ends([], 'SIGINT');
  });

  test.for([{}, { graceMs: 60_000 }])(
    'with %j, Ctrl-C again kills a job that waits for them',
    async (data) => {
      const child = start(neverDone, { terminal: true, data });
      await child.says('ready');
      child.type(CTRL_C);
      await child.printed(/waiting for/);
      child.type(CTRL_C);
      await child.ends([], 'SIGINT');
      expect(child.output).not.toMatch(/ending the process/);
    },
  );

  test('one that sends SIGINT again forces nothing, and so cuts no section', async () => {
    const child = await interrupt(
      'SIGINT',
      async ({ AtomicLoop, critical, require, say, once }) => {
        const heard = once(process, 'SIGINT');
        AtomicLoop.main((loop) => {
          say('ready');
          return loop.sleepSync(1e9);
        });
        await require('node:timers/promises').setTimeout(400); // past the window for echoes
        await heard;
        critical(() => process.kill(process.pid, 'SIGINT') && say('finished'));
      },
    );
    await child.ends(['finished'], 'SIGINT');
  });

  test('with report off, the wait is silent and so is the exit', async () => {
    const child = await interrupt('SIGTERM', neverDone, {
      data: { report: false, deadlineMs: 2000 },
    });
    await child.ends([], 'SIGTERM');
    expect(child.output).toBe('');
  });
});

describe('output', () => {
  const SIZE = 60e6;

  // Random bytes are slow to compress.
  const compresses = async ({ AtomicLoop, require, fs, folder, say, raise, once, data }) => {
    const open = {
      file: () => fs.createWriteStream(`${folder}/out.gz`),
      'file handle': async () =>
        (await fs.promises.open(`${folder}/out.gz`, 'w')).createWriteStream(),
      stdout: () => process.stdout,
      async socket() {
        const server = require('node:net').createServer().listen(0, '127.0.0.1');
        await once(server, 'listening').then(() => say(server.address().port));
        return (await once(server, 'connection').finally(() => server.close()))[0];
      },
    };
    const target = await open[data.to]();
    const stream = data.plain ? target : require('node:zlib').createGzip();
    if (!data.plain) stream.pipe(target);
    AtomicLoop.main(() => {
      for (let size = 0; size < data.size; size += 1e5)
        stream.write(require('node:crypto').randomBytes(1e5));
      stream.end();
      raise('TERM');
    });
  };

  test.each(['file', 'file handle'])('a gzip %s that the loop has ended is whole', async (to) => {
    const child = start(compresses, { data: { to, size: SIZE } });
    await child.ends([], 'SIGTERM');
    execFileSync('gzip', ['-t', join(child.folder, 'out.gz')], { env: { PATH: process.env.PATH } });
  });

  test.each([false, true])(
    'a socket gets it all from a late start; not compressed: %s',
    async (plain) => {
      const child = start(compresses, { data: { to: 'socket', plain, size: SIZE / 2 } });
      const socket = connect(await child.next(), '127.0.0.1');
      await child.printed(/waiting for/);
      const received = Buffer.concat(await socket.toArray());
      expect((plain ? received : gunzipSync(received)).length).toBe(SIZE / 2);
      await child.ends([], 'SIGTERM');
    },
  );

  test('a late reader of a stdout that gzip is piped to gets it all', async () => {
    const child = start(compresses, {
      data: { to: 'stdout', size: 1e6 },
      command: inBash('"$@" | { head -c 1 "$TEST_FOLDER/in" >/dev/null; gunzip | wc -c; }'),
    });
    await child.printed(/waiting for output/);
    child.resume();
    await child.printed(/^ *1000000\n/m);
  });
});

// The one test that waits the whole 30 s, for all its programs at once.
const OPEN = [
  ['setInterval(() => {}, 1000)', '1 timer'],
  ['process.on("SIGTERM", () => setInterval(() => {}, 1000))', '1 timer'],
  ['fs.read(fs.openSync(`${folder}/in`), () => {})', '1 file operation'],
  ['require("signal-exit").onExit(() => {}); setInterval(() => {}, 1000)', '1 timer'],
  ['require("node:net").createServer().listen(0, "127.0.0.1")', '1 server'],
  [
    'new (require("node:worker_threads").Worker)("setInterval(() => {}, 1000)", { eval: true })',
    'worker',
  ],
  ['process.stdin.resume()', 'stdin'],
];
const FINISHING = [
  'setTimeout(() => say("done"), 8000)',
  `(async () => {
    for (let lines = 0; lines < 8; lines++) {
      await fs.promises.appendFile(folder + '/log', '.');
      await require('node:timers/promises').setTimeout(1000);
    }
    say('done');
  })()`,
];

test('whatever is open gets 30 s, and two lines name it', { timeout: 120_000 }, async () => {
  const job = ({ AtomicLoop, WorkerProcessBase, raise, require, fs, folder, say, data }) => {
    new Function('require', 'fs', 'folder', 'say', data.code)(require, fs, folder, say);
    const doWork = () => raise('TERM');
    if (data.isWorker) Object.assign(new WorkerProcessBase(), { doWork }).run();
    else AtomicLoop.main(doWork);
  };
  const forgetful = OPEN.map(([code], at) => start(job, { data: { code, isWorker: at === 0 } }));
  for (const child of FINISHING.map((code) => start(job, { data: { code } }))) {
    await child.ends(['done'], 'SIGTERM');
    expect(child.output.replace(WAITING, '')).toBe('');
  }
  for (const [at, [, open]] of OPEN.entries()) {
    await forgetful[at].ends([], 'SIGTERM');
    const lines = [
      `waiting for .*Still open: .*${open}.*`,
      `ending the process 3\\d{4} ms .*${open}.*`,
    ];
    expect(forgetful[at].output).toMatch(
      new RegExp(`^(sigaction: ${lines.join('\nsigaction: ')})\n$`),
    );
  }
});

test("the program's own clean-up after main finishes, and the job then ends by itself", async () => {
  const child = start(async ({ AtomicLoop, raise, heard, say }) => {
    try {
      await AtomicLoop.main(() => raise('TERM'));
    } finally {
      await heard();
      say('flushed');
    }
  });
  await child.printed(WAITING);
  child.resume();
  await child.ends(['flushed'], 'SIGTERM');
  expect(child.output.replace(WAITING, '')).toBe('');
});

test('with a deadline, main exits before it, with the status and the exit hooks', async () => {
  const child = start(({ AtomicLoop, raise, stayAlive, say }) => {
    process.on('exit', say).exitCode = 3;
    stayAlive();
    AtomicLoop.main(() => raise('TERM'), { deadlineMs: 2500 });
  });
  await child.ends([3], 3);
  expect(child.output.replace(WAITING, '')).toMatch(ENDING);
});

test('a deadline that is far off makes the wait longer', async () => {
  const child = start(({ AtomicLoop, raise, stayAlive }) => {
    stayAlive();
    AtomicLoop.main(() => raise('TERM'), { deadlineMs: 100_000 });
  });
  await child.printed(/for up to 9\d s more/);
});

test('a deadline that is near takes nothing from the first second', async () => {
  await start(({ AtomicLoop, raise, say }) => {
    AtomicLoop.main(() => raise('TERM'), { deadlineMs: 1300 });
    setTimeout(say, 900, 'closed');
  }).ends(['closed'], 'SIGTERM');
});

test.each([{}, { lingerMs: 0 }])(
  'with %j, one line names a reader that takes nothing',
  async (data) => {
    const child = start(
      ({ AtomicLoop, raise, data }) => {
        AtomicLoop.main(() => raise('TERM'), data);
        process.stdout.write('x'.repeat(1e6));
      },
      { data, command: inBash('"$@" | { head -c 1 "$TEST_FOLDER/in" >/dev/null; wc -c; }') },
    );
    await child.printed(/waiting for .* the reader of stdout/);
    child.resume();
    await child.printed(/^ *1000000\n/m);
    expect(child.output.match(/sigaction:/g)).toHaveLength(1);
  },
);

test('an IPC channel alone is not worth a line, and nor is a clean stop', async () => {
  await start(async ({ require, once, say, root }) => {
    for (const keeper of ['process.on("message", () => {})', '']) {
      const code = `${keeper}; const { AtomicLoop, raise } = require('sigaction'); AtomicLoop.main(() => raise('TERM'))`;
      const options = { cwd: root, stdio: ['pipe', 'pipe', 'pipe', 'ipc'] };
      const child = require('node:child_process').spawn(process.execPath, ['-e', code], options);
      const ended = once(child, 'exit');
      say(await require('node:stream/consumers').text(child.stderr), (await ended)[1]);
    }
  }).ends(['', 'SIGTERM', '', 'SIGTERM']);
});

test.each([
  ['at once', 0],
  ['after the first second', 1300],
])('a section that opens %s keeps the IPC channel that it waits for', async (_, data) => {
  const parent = async ({ require, once, say, root, data }) => {
    const code = `const { AtomicLoop, critical, raise } = require('sigaction');
      process.on('message', () => {});
      AtomicLoop.main(() => raise('TERM'), { report: false });
      setTimeout(critical, ${data}, async () => {
        process.send('save');
        await require('node:events').once(process, 'message');
        console.log('finished');
      });`;
    const options = { cwd: root, stdio: ['ignore', 'inherit', 'inherit', 'ipc'] };
    const job = require('node:child_process').spawn(process.execPath, ['-e', code], options);
    job.on('message', () => setTimeout(() => job.connected && job.send('saved'), 1500 - data));
    say((await once(job, 'exit'))[1]);
  };
  const child = start(parent, { data });
  await child.ends(['SIGTERM']);
  expect(child.output).toBe('finished\n');
});

test("beside an IPC channel, a worker's last write is waited for, and no longer", async () => {
  const child = start(async ({ require, once, say, root, folder }) => {
    const last = `require('fs').readSync(require('fs').openSync('${folder}/in'), Buffer.alloc(1));
      require('fs').writeSync(1, 'written')`;
    const code = `process.on('message', () => {});
      const { AtomicLoop, raise } = require('sigaction');
      new (require('worker_threads').Worker)(${JSON.stringify(last)}, { eval: true });
      AtomicLoop.main(() => raise('TERM'))`;
    const options = { cwd: root, stdio: ['ignore', 'inherit', 'inherit', 'ipc'] };
    const job = require('node:child_process').spawn(process.execPath, ['-e', code], options);
    say((await once(job, 'exit'))[1]);
  });
  await child.printed(WAITING);
  child.resume();
  await child.ends(['SIGTERM']);
  expect(child.output.replace(WAITING, '')).toBe('written');
});

test('the wait counts from the end of the last loop that was open, and is silent until then', async () => {
  const child = start(async ({ AtomicLoop, raise, require, say }) => {
    const { setTimeout } = require('node:timers/promises');
    const options = { lingerMs: 1000 };
    await Promise.all([
      AtomicLoop.main(() => setTimeout(2500), options),
      AtomicLoop.main(() => raise('TERM'), options),
    ]);
    say(await setTimeout(100, 'closed'));
  });
  await child.ends(['closed'], 'SIGTERM');
  expect(child.output).toBe('');
});

test('a loop or a section that was left open is still waited for, and one line says so', async () => {
  const job = async ({ AtomicLoop, blockSignals, raise, heard, stayAlive, say, data }) => {
    stayAlive();
    const earlier = data === 'loop' && new AtomicLoop();
    AtomicLoop.main(() => raise('TERM'), data === 'loop' ? {} : { lingerMs: 0 });
    const open = earlier || blockSignals();
    await heard();
    say('waited');
    open.close();
    if (earlier) process.exit();
  };
  const check = async (data) => {
    const child = start(job, { data });
    await child.printed(/waiting for another loop or a critical section/);
    child.resume();
    await child.ends(['waited'], 'SIGTERM');
    expect(child.output.match(/waiting for/g)).toHaveLength(1);
  };
  await Promise.all(['loop', 'section'].map(check));
});
