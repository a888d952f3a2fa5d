// The end of the process under main, with no lingerMs of the program's own.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFile, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';

import { describe, expect, test } from 'vitest';

import { inBash, interrupt, start } from '../../support/child';
import { CTRL_C } from '../../support/program';

const WAITING = /^sigaction: waiting for .*\n/m;
const ENDING = /^sigaction: ending the process .*lingerMs\.\n$/;
const PROGRAMS_TIME = /^sigaction: waiting for the program to end, for up to [1-4] s more\. .*\n/;

function listsFileOperations() {
  const before = process.getActiveResourcesInfo().length;
  readFile('/dev/null', () => {});
  return process.getActiveResourcesInfo().length > before;
}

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
      await child.printed(/waiting for the program's signal listeners .* for up to \d+ s more/);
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

  test('the deadline ends the wait', async () => {
    const child = await interrupt('SIGTERM', neverDone, { data: { deadlineMs: 3000 } });
    await child.ends([], 'SIGTERM');
    expect(child.output).toMatch(/waiting for .* until 3000 ms after the signal/);
    expect(child.output).not.toMatch(/ending the process/);
  });

  test.each([[{ lingerMs: 1000 }], [{ listeners: 'never', deadlineMs: 2500 }]])(
    'with %j there is no wait for them',
    async (data) => {
      const child = await interrupt('SIGTERM', neverDone, { data });
      await child.ends([], 'SIGTERM');
      expect(child.output.replace(PROGRAMS_TIME, '')).toMatch(ENDING);
    },
  );

  test('with report off, the wait is silent and so is the exit', async () => {
    const child = await interrupt('SIGTERM', neverDone, {
      data: { report: false, listeners: 'never', deadlineMs: 2000 },
    });
    await child.ends([], 'SIGTERM');
    expect(child.output).toBe('');
  });

  test('a listener that a later loop has kept waiting gets its time, and fair sections', async () => {
    const child = await interrupt('SIGTERM', async ({ AtomicLoop, critical, require, say }) => {
      const { setTimeout } = require('node:timers/promises');
      process.once('SIGTERM', () =>
        setTimeout(300).then(() => critical(() => say('flushed'), { fair: true })),
      );
      AtomicLoop.main((loop) => {
        say('ready');
        return loop.sleepSync(1e9);
      });
      await AtomicLoop.with(() => setTimeout(5200));
    });
    await child.ends(['flushed'], 'SIGTERM');
  });
});

describe('output', () => {
  const SIZE = 60e6;

  // Random bytes are slow to compress.
  const compresses = async ({
    AtomicLoop,
    require,
    fs,
    folder,
    say,
    stayAlive,
    raise,
    once,
    data,
  }) => {
    const open = {
      file: () => fs.createWriteStream(`${folder}/out.gz`),
      'file handle': async () =>
        (await fs.promises.open(`${folder}/out.gz`, 'w')).createWriteStream(),
      stdout: () => process.stdout,
      async socket() {
        const server = require('node:net').createServer().listen(0, '127.0.0.1');
        await once(server, 'listening').then(() => say(server.address().port));
        return (await once(server, 'connection'))[0];
      },
    };
    const target = await open[data.to]();
    const stream = data.plain ? target : require('node:zlib').createGzip();
    if (!data.plain) stream.pipe(target);
    stayAlive();
    AtomicLoop.main(() => {
      for (let size = 0; size < data.size; size += 1e5)
        stream.write(require('node:crypto').randomBytes(1e5));
      if (!data.plain) stream.end();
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
      await child.printed(/waiting for output/);
      const received = Buffer.concat(await socket.toArray());
      expect((plain ? received : gunzipSync(received)).length).toBe(SIZE / 2);
      await child.ends([], 'SIGTERM');
    },
  );

  test('a queue of appendFile calls that outlasts the five seconds is written whole', async () => {
    const child = start(async ({ AtomicLoop, raise, fs, folder }) => {
      AtomicLoop.main(() => raise('TERM'));
      while (!fs.existsSync(`${folder}/enough`)) await fs.promises.appendFile(`${folder}/log`, '.');
      await fs.promises.appendFile(`${folder}/log`, 'end');
    });
    await child.printed(/waiting for output/);
    await sleep(4500); // past the five seconds
    writeFileSync(join(child.folder, 'enough'), '');
    await child.ends([], 'SIGTERM');
    expect(child.read('log')).toMatch(/\.end$/);
    expect(child.output).not.toMatch(/ending the process/);
  });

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

test('30 s end the wait for listeners, and the wait for output', { timeout: 120_000 }, async () => {
  const stuck = async ({ AtomicLoop, require, raise, once, stayAlive, data }) => {
    const net = require('node:net');
    if (data === 'listeners') process.on('SIGTERM', stayAlive);
    else {
      const server = net.createServer().listen(0, '127.0.0.1');
      await once(server, 'listening');
      net.connect(server.address().port, '127.0.0.1').write(Buffer.alloc(50e6));
    }
    AtomicLoop.main(() => raise('TERM'));
  };
  for (const child of ['listeners', 'output'].map((data) => start(stuck, { data }))) {
    await child.ends([], 'SIGTERM');
    expect(child.output).toMatch(
      /^sigaction: waiting .*\nsigaction: ending the process 3\d{4} ms .*\n$/,
    );
  }
});

const FORGOTTEN = [
  ['a timer', 'setInterval(() => {}, 1000)', '1 timer'],
  [
    'a heartbeat to a file',
    'setInterval(() => fs.appendFile(`${folder}/log`, "beat", () => {}), 10)',
    '1 timer',
  ],
  [
    'a read that never returns',
    'fs.read(fs.openSync(`${folder}/in`), () => {})',
    '1 file operation',
  ],
  [
    'signal-exit',
    'require("signal-exit").onExit(() => {}); require("signal-exit-3")(() => {}); setInterval(() => {}, 1000)',
    '1 timer',
  ],
  [
    'a loop of work in the thread pool',
    'setInterval(() => {}, 1000); (function again() { require("node:crypto").pbkdf2("a", "b", 1e4, 8, "sha1", again); })()',
    '1 timer',
  ],
  ['a slow db.close()', 'require("node:net").createServer().listen(0, "127.0.0.1")', '1 server'],
  [
    'a worker at work',
    'new (require("node:worker_threads").Worker)("for (;;);", { eval: true })',
    '',
  ],
  ['stdin', 'process.stdin.resume()', 'stdin'],
];

test('what a program has forgotten gets five seconds, and two lines name it', async () => {
  const forgets = ({ AtomicLoop, raise, require, fs, folder, data }) => {
    new Function('require', 'fs', 'folder', data)(require, fs, folder);
    AtomicLoop.main(() => raise('TERM'));
  };
  // Where Node does not list its file operations, other work in the thread pool looks the same.
  const cases = FORGOTTEN.filter(([what]) => listsFileOperations() || !what.includes('pool'));
  const children = cases.map(([, data]) => start(forgets, { data }));
  for (const [index, [what, , open]] of cases.entries()) {
    await children[index].ends([], 'SIGTERM');
    const { output } = children[index];
    const [, ms, left] = /ending the process (\d+) ms .* Still open: (.+)\. .*lingerMs/.exec(
      output,
    );
    expect(Number(ms), what).toBeGreaterThanOrEqual(5000);
    expect(Number(ms), what).toBeLessThan(30_000); // it has not waited for the cap
    expect(left, what).toContain(open);
    expect(output, what).toMatch(new RegExp(`waiting for .* Still open: .*${open}.*lingerMs`));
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
  await child.printed(PROGRAMS_TIME);
  child.resume();
  await child.ends(['flushed'], 'SIGTERM');
  expect(child.output.replace(PROGRAMS_TIME, '')).toBe('');
});

test('with a deadline, main exits before it, with the status and the exit hooks', async () => {
  const child = start(({ AtomicLoop, raise, stayAlive, say }) => {
    process.on('exit', say).exitCode = 3;
    stayAlive();
    AtomicLoop.main(() => raise('TERM'), { deadlineMs: 2500 });
  });
  await child.ends([3], 3);
  expect(child.output.replace(PROGRAMS_TIME, '')).toMatch(ENDING);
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

test('a heartbeat to a socket that takes nothing more extends nothing', async () => {
  const child = start(async ({ AtomicLoop, require, raise, once }) => {
    const net = require('node:net');
    const server = net.createServer().listen(0, '127.0.0.1');
    await once(server, 'listening');
    const socket = net.connect(server.address().port, '127.0.0.1');
    AtomicLoop.main(() => raise('TERM'));
    // A section keeps the process for longer than its five seconds, and the backlog starts only then.
    await require('sigaction').critical(async () => {
      await require('node:timers/promises').setTimeout(5400);
      socket.write(Buffer.alloc(50e6));
    });
  });
  await child.ends([], 'SIGTERM');
  expect(child.output.replace(PROGRAMS_TIME, '')).toMatch(ENDING);
});

test('an IPC channel and stdin alone are not worth a line, and nor is a clean stop', async () => {
  await start(async ({ require, once, say, root }) => {
    for (const keeper of ['process.stdin.resume(); process.on("message", () => {})', '']) {
      const code = `${keeper}; const { AtomicLoop, raise } = require('sigaction'); AtomicLoop.main(() => raise('TERM'))`;
      const options = { cwd: root, stdio: ['pipe', 'pipe', 'pipe', 'ipc'] };
      const child = require('node:child_process').spawn(process.execPath, ['-e', code], options);
      const ended = once(child, 'exit');
      say(await require('node:stream/consumers').text(child.stderr), (await ended)[1]);
    }
  }).ends(['', 'SIGTERM', '', 'SIGTERM']);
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
  await child.printed(PROGRAMS_TIME);
  child.resume();
  await child.ends(['SIGTERM']);
  expect(child.output.replace(PROGRAMS_TIME, '')).toBe('written');
});

test('the wait counts from the end of the last loop that was open, and is silent until then', async () => {
  const child = start(async ({ AtomicLoop, raise, require, say }) => {
    const { setTimeout } = require('node:timers/promises');
    const options = { deadlineMs: 60_000 };
    await Promise.all([
      AtomicLoop.main(() => setTimeout(5300), options),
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
  const lines = { loop: /waiting for another loop/, section: /waiting for a loop or a critical/ };
  const check = async ([data, line]) => {
    const child = start(job, { data });
    await child.printed(line);
    child.resume();
    await child.ends(['waited'], 'SIGTERM');
    expect(child.output.match(/waiting for/g)).toHaveLength(1);
  };
  await Promise.all(Object.entries(lines).map(check));
});
