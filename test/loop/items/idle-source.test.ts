// A stop while `over` waits for an item.
import { expect, test } from 'vitest';

import { interrupt, MAIN, start } from '../../support/child';
import { CTRL_C } from '../../support/program';

test.each(['stdin', 'readline'])('Ctrl-C ends a wait on silent %s', async (data) => {
  const child = start(
    async ({ AtomicLoop, require, say, data }) => {
      const lines = () => require('node:readline').createInterface({ input: process.stdin });
      const source = data === 'stdin' ? process.stdin : lines();
      await AtomicLoop.with(async (loop) => {
        for await (const item of loop.over(source)) say(String(item).trim());
      });
      say('ended');
      source.close?.();
    },
    { terminal: true, data },
  );
  child.type('one\n');
  await child.says('one');
  child.type(CTRL_C);
  await child.ends(['ended'], 'SIGINT');
});

const SOURCES = [
  'a Node stream',
  'a stream that never closes',
  'a web stream',
  'events.on',
  'a SignalStream',
];

test.each([MAIN, 'a worker'].flatMap((place) => SOURCES.map((source) => [source, place])))(
  'a signal ends a wait on %s in %s, as break would',
  async (data, place) => {
    const child = await interrupt(
      'SIGTERM',
      async ({ AtomicLoop, SignalStream, require, say, data, stayAlive }) => {
        const { Readable } = require('node:stream');
        const emitter = new (require('node:events'))();
        let cancelled = false;
        const [source, isClosed] = {
          'a Node stream': () => [new Readable({ read() {} }), (stream) => stream.destroyed],
          'a stream that never closes': () => [
            new Readable({ read() {}, destroy() {} }),
            (stream) => stream.destroyed,
          ],
          'a web stream': () => [
            new ReadableStream({ cancel: () => void (cancelled = true) }),
            (stream) => cancelled && !stream.locked,
          ],
          'events.on': () => [
            require('node:events').on(emitter, 'job'),
            () => emitter.listenerCount('job') === 0,
          ],
          'a SignalStream': () => [new SignalStream('HUP'), (stream) => !stream.closed],
        }[data]();
        const timer = stayAlive();
        await AtomicLoop.with(async (loop) => {
          setImmediate(say, 'ready');
          for await (const item of loop.over(source)) say(item);
        });
        say(isClosed(source));
        clearInterval(timer);
      },
      { data, place },
    );
    await child.ends([true], 'SIGTERM');
    expect(child.output).toBe('');
  },
);

test.each(['events.on', 'a Node stream', 'a web stream', 'a generator'])(
  'an item that %s had handed over at the stop is still yielded',
  async (data) => {
    await start(
      async ({ AtomicLoop, require, say, data, turn }) => {
        const events = require('node:events');
        const emitter = new events();
        const source = {
          'events.on': () => events.on(emitter, 'job'),
          'a Node stream': () => {
            const stream = new (require('node:stream').Readable)({ objectMode: true, read() {} });
            return emitter.on('job', (job) => stream.push([job])) && stream;
          },
          'a web stream': () =>
            new ReadableStream({
              start: (queue) => void emitter.on('job', (job) => queue.enqueue([job])),
            }),
          'a generator': async function* () {
            yield await events.once(emitter, 'job').then((job) =>
              turn()
                .then(turn)
                .then(() => job),
            );
          },
        }[data]();
        const loop = new AtomicLoop();
        turn().then(() => loop.stop(emitter.emit('job', 1)));
        for await (const item of loop.over(source)) say(item);
      },
      { data },
    ).ends([[1]]);
  },
);

test.each([
  ['an item', ['ended', ['late', 'job'], 'closed'], /^$/],
  ['an error', ['ended', 'closed'], /stopped loop failed: Error: lost/],
])(
  'with onLate a stop gives the pull up, and %s that still comes is not lost',
  async (data, said, output) => {
    const child = start(
      async ({ AtomicLoop, raise, say, data }) => {
        let answer;
        async function* queue() {
          try {
            yield await new Promise((resolve, reject) => {
              answer = () => (data === 'an item' ? resolve('job') : reject(new Error('lost')));
              setImmediate(raise, 'INT');
            });
          } finally {
            setImmediate(say, 'closed');
          }
        }
        const onLate = (item) => say(['late', item]);
        await AtomicLoop.with(async (loop) => {
          for await (const item of loop.over(queue(), { onLate })) say(item);
        });
        answer(say('ended'));
      },
      { data },
    );
    await child.ends(said, 'SIGINT');
    expect(child.output).toMatch(output);
  },
);

test("a stream's own error is still thrown, and a web stream is released at its end", async () => {
  await start(async ({ AtomicLoop, require, say }) => {
    const loop = new AtomicLoop();
    const web = new Blob(['a']).stream();
    for await (const chunk of loop.over(web)) say(chunk.length);
    say(web.locked);
    const missing = loop.over(require('node:fs').createReadStream('/no/such/file'));
    await missing.next().catch((error) => say(error.code));
  }).ends([1, false, 'ENOENT']);
});

test("return() on a SignalStream's iterator ends an abandoned next(), and loses no event", async () => {
  await start(async ({ SignalStream, raise, say }) => {
    const stream = new SignalStream('HUP');
    const iterator = stream[Symbol.asyncIterator]();
    const abandoned = [iterator.next(), iterator.next()];
    say((await Promise.all([iterator.return(), ...abandoned])).map(({ done }) => done));
    raise('HUP');
    say(stream.pending().length);
  }).ends([[true, true, true], 1]);
});

test("a stop while it waits on a server's request leaves the response to be sent", async () => {
  await start(async ({ AtomicLoop, require, say, once }) => {
    const { createServer, request } = require('node:http');
    const server = createServer(async (incoming, response) => {
      const loop = new AtomicLoop();
      for await (const chunk of loop.over(incoming)) setImmediate(() => loop.stop(chunk));
      response.writeHead(503).end();
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const outgoing = request({ host: '127.0.0.1', port: server.address().port, method: 'POST' });
    outgoing.write('the first half');
    say((await once(outgoing, 'response'))[0].statusCode);
    process.exit();
  }).ends([503]);
});

test.each(['throws', 'rejects'])(
  'an onLate that %s is a failure, and cuts no onEnd',
  async (data) => {
    const child = start(
      async ({ AtomicLoop, say, turn, data }) => {
        let answer;
        async function* queue() {
          yield await new Promise((resolve) => (answer = resolve));
        }
        const fail = () => {
          throw new Error('not put back');
        };
        const body = async (loop) => {
          setImmediate(() => loop.stop());
          const onLate = data === 'throws' ? fail : async () => fail();
          for await (const item of loop.over(queue(), { onLate })) say(item);
        };
        await AtomicLoop.with(body, { onEnd: () => turn(answer('job')).then(() => say('saved')) });
      },
      { data },
    );
    await child.ends(['saved'], 1);
    expect(child.output).toMatch(/onLate failed: Error: not put back/);
  },
);

test('an item that a stream had just been given goes to onLate, and the stream is destroyed', async () => {
  await start(async ({ AtomicLoop, require, say, once }) => {
    const stream = new (require('node:stream').Readable)({ objectMode: true, read() {} });
    const loop = new AtomicLoop();
    setImmediate(() => loop.stop(stream.push('job')));
    for await (const item of loop.over(stream, { onLate: say })) say(['yielded', item]);
    await once(stream, 'close').then(() => say('closed'));
  }).ends(['job', 'closed']);
});

test.each(['over', 'each', 'before the first line', 'in a wait', 'in a wait, with onLate'])(
  'a stop (%s) pauses the input of readline, which can be read on',
  async (data) => {
    const child = start(
      async ({ AtomicLoop, require, raise, say, turn, once, fs, data }) => {
        const { createInterface } = require('node:readline');
        const waits = data.startsWith('in a wait');
        // This file has no end. One byte in 256 ends a line.
        const input = waits
          ? new (require('node:stream').PassThrough)()
          : fs.createReadStream('/dev/urandom', { encoding: 'latin1' });
        const lines = createInterface({ input });
        let count = 0;
        const step = () => ++count === 100 && raise('TERM');
        await AtomicLoop.main(async (loop) => {
          if (data === 'before the first line') raise('TERM');
          if (waits) setImmediate(raise, 'TERM');
          if (data === 'each') return loop.each(lines, step);
          const onLate = data.endsWith('onLate') ? say : undefined;
          for await (const line of loop.over(lines, { onLate })) step(line);
        });
        await turn();
        say(input.isPaused(), input.destroyed);
        lines.resume();
        if (waits) input.write('more\n');
        await once(lines, 'line');
        lines.pause();
      },
      { data },
    );
    await child.ends([true, false], 'SIGTERM');
    expect(child.output).toBe('');
  },
);
