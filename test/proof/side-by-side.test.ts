// Adding the package never leaves a program worse off than plain Node.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';

import { test } from 'vitest';

import { CTRL_C } from '../support/program';
import { compare, type Comparison } from '../support/side-by-side';

/** Longer than the second for which `main` waits in silence. */
const outlastTheSecond = () => sleep(1500);

const holds = (check: () => unknown) => {
  try {
    return Boolean(check());
  } catch {
    return false;
  }
};

/** Stops the job when it is ready, and asks whether it has said this by its end. */
const stopAndHear =
  (how: string, fact: string) =>
  async ({ child, signal, ended }) => {
    await child.says('ready');
    if (how === CTRL_C) child.type(how);
    else signal(how);
    return { [fact]: (await ended()).includes(fact) };
  };

const cancelPrompt = async ({ child, ended }) => {
  await child.says('ready');
  await child.printed(/Delete it/);
  child.type(CTRL_C);
  return { 'nothing is deleted': !(await ended()).includes('deleted') };
};

/** Asks whether the job has ended as a failure, with this error. It may stop the job first. */
const failsWith = (error: RegExp, stop?: string): Omit<Comparison, 'program'> => ({
  async user({ child, signal, ended }) {
    await child.says('ready');
    if (stop !== undefined) signal(stop);
    await ended();
    return {
      'the error is printed': error.test(child.output),
      'the status is 1': child.read('status') === '1\n',
    };
  },
  plainLacks: ['no stack is printed'],
});

const PROGRAMS: Record<string, Comparison> = {
  'a web server with close-with-grace': {
    program: async ({ require, say, heard }, job) => {
      const app = require('fastify')();
      app.get('/', () => heard(say('asked')).then(() => 'answered'));
      require('close-with-grace')({ delay: false }, () => app.close());
      await app.listen({ host: '127.0.0.1', port: 0 });
      await job((loop) => {
        say(app.server.address().port);
        return loop.sleep(1e9);
      });
    },
    async user({ child, signal }) {
      const request = get({ host: '127.0.0.1', port: await child.next(), agent: false });
      const answer = once(request, 'response').then(([response]) => text(response), String);
      await child.says('asked');
      signal('SIGTERM');
      await outlastTheSecond();
      child.resume();
      return { 'the request is answered': (await answer) === 'answered' };
    },
  },

  ...Object.fromEntries(
    Object.entries({
      'a buffer': 'pino.destination({ dest, sync: false, minLength: 4096 })',
      'a worker thread':
        "pino.transport({ target: require.resolve('pino/file'), options: { destination: dest } })",
    }).map(([through, destination]) => [
      `a logger that writes through ${through}`,
      {
        program: `async ({ require, say, folder, once }, job) => {
          const [pino, dest] = [require('pino'), folder + '/log'];
          const destination = ${destination};
          await once(destination, 'ready');
          const log = pino(destination);
          process.on('SIGTERM', () => process.exit(log.info('last words')));
          await job((loop) => {
            say('ready');
            return loop.sleep(1e9);
          });
        }`,
        async user({ child, signal, ended }) {
          await child.says('ready');
          await ended(signal('SIGTERM'));
          return { 'the log is whole': child.read('log').includes('last words') };
        },
      },
    ]),
  ),

  'a compressed file that is ended on a flag': {
    program: async ({ require, fs, folder, say, eventually }, job) => {
      let stop = false;
      process.on('SIGTERM', () => (stop = true));
      const gzip = require('node:zlib').createGzip();
      gzip.pipe(fs.createWriteStream(`${folder}/out.gz`));
      await job(async (loop) => {
        await eventually(() => stop || !loop.run, say('ready'));
        gzip.end(require('node:crypto').randomBytes(60e6));
      });
    },
    async user({ child, signal, ended }) {
      await child.says('ready');
      await ended(signal('SIGTERM'));
      const size = () => gunzipSync(readFileSync(join(child.folder, 'out.gz'))).length;
      return { 'the file is whole': holds(() => size() === 60e6) };
    },
  },

  'a prompt of inquirer': {
    program: async ({ load, say }, job) => {
      const { confirm } = await load('@inquirer/prompts');
      await job(async () => {
        say('ready');
        if (await confirm({ message: 'Delete it?' })) say('deleted');
      });
    },
    user: cancelPrompt,
    plainLacks: ['no stack is printed'],
  },

  'a prompt of clack, and an exit if it is cancelled': {
    program: async ({ load, say }, job) => {
      const { confirm, isCancel } = await load('@clack/prompts');
      await job(async () => {
        say('ready');
        if (isCancel(await confirm({ message: 'Delete it?' }))) process.exit();
        say('deleted');
      });
    },
    user: cancelPrompt,
  },

  'a question of readline, which exits on the key': {
    program: ({ require, say }, job) =>
      job(async () => {
        const rl = require('node:readline/promises').createInterface(process.stdin, process.stdout);
        rl.on('SIGINT', () => process.exit(130));
        say('ready');
        await rl.question('Delete it?');
        say('deleted');
      }),
    user: cancelPrompt,
  },

  // Without `abortSignal` this one waits for a second Ctrl-C, as docs/limits.md says.
  'the same beside a timer, with abortSignal': {
    program: ({ require, say, stayAlive }, job) =>
      job(async (loop) => {
        const rl = require('node:readline/promises').createInterface(process.stdin, process.stdout);
        rl.on('SIGINT', () => process.exit(130));
        stayAlive(say('ready'));
        await rl.question('Delete it?', { signal: loop.abortSignal });
        say('deleted');
      }),
    user: cancelPrompt,
    ending: { lingerMs: 500 },
    withLacks: ['no stack is printed'],
  },

  'a progress bar that puts the terminal back on a signal': {
    program: ({ require, say }, job) =>
      job(async (loop) => {
        const bar = new (require('cli-progress').SingleBar)({
          gracefulExit: true,
          hideCursor: true,
        });
        process.on('SIGINT', () => setImmediate(process.exit));
        bar.start(10, 3);
        say('ready');
        await loop.sleep(1e9);
      }),
    async user({ child }) {
      await child.says('ready');
      child.type(CTRL_C);
      return {};
    },
  },

  'a spinner that is left spinning, with a hook of signal-exit': {
    program: async ({ load, require, say }, job) => {
      const { default: ora } = await load('ora');
      require('signal-exit').onExit(() => void say('the hook ran'));
      await job((loop) => {
        ora('working').start();
        say('ready');
        return loop.sleep(1e9);
      });
    },
    user: stopAndHear('SIGTERM', 'the hook ran'),
    ending: { lingerMs: 500 },
    plainLacks: ['the terminal is in line mode'],
  },

  'a telemetry flush to a slow collector': {
    program: async ({ require, say }, job) => {
      const { BasicTracerProvider, BatchSpanProcessor } = require('@opentelemetry/sdk-trace-base');
      const exporter = {
        export: (_, done) =>
          setTimeout(() => {
            say('the span is sent');
            done({ code: 0 });
          }, 1500),
        shutdown: async () => {},
      };
      const spanProcessors = [new BatchSpanProcessor(exporter, { scheduledDelayMillis: 1e9 })];
      const provider = new BasicTracerProvider({ spanProcessors });
      process.on('SIGTERM', () => provider.shutdown().then(() => process.exit()));
      provider.getTracer('job').startSpan('step').end();
      await job((loop) => {
        say('ready');
        return loop.sleep(1e9);
      });
    },
    user: stopAndHear('SIGTERM', 'the span is sent'),
  },

  'a library that shuts itself down and sends the signal again, as NestJS does': {
    program: async ({ require, say }, job) => {
      process.on('SIGTERM', async function shutDown(signal) {
        await require('node:timers/promises').setTimeout(1500);
        say('the hook ran');
        process.off(signal, shutDown).kill(process.pid, signal);
      });
      await job((loop) => {
        say('ready');
        return loop.sleep(1e9);
      });
    },
    user: stopAndHear('SIGTERM', 'the hook ran'),
  },

  'an async hook of exit-hook': {
    program: async ({ load, require, say }, job) => {
      const hook = () => require('node:timers/promises').setTimeout(1500, 'the hook ran').then(say);
      (await load('exit-hook')).asyncExitHook(hook, { wait: 100_000 });
      await job((loop) => {
        say('ready');
        return loop.sleep(1e9);
      });
    },
    user: stopAndHear(CTRL_C, 'the hook ran'),
  },

  'a listener that leaves the last work to beforeExit': {
    program: async ({ say, eventually }, job) => {
      let stop = false;
      process.on('SIGTERM', () => (stop = true));
      process.once('beforeExit', () => setTimeout(say, 1500, 'the hook ran'));
      await job((loop) => eventually(() => stop || !loop.run, say('ready')));
    },
    user: stopAndHear('SIGTERM', 'the hook ran'),
  },

  'a save that throws, under a slow finally': {
    program: async ({ require, say, eventually }, job) => {
      let stop = false;
      process.on('SIGTERM', () => (stop = true));
      try {
        await job(async (loop) => {
          await eventually(() => stop || !loop.run, say('ready'));
          throw new Error('disk full');
        });
      } finally {
        await require('node:timers/promises').setTimeout(1500);
      }
    },
    ...failsWith(/disk full/, 'SIGTERM'),
  },

  'a stray rejection': {
    program: ({ say }, job) =>
      job((loop) => loop.sleep(1e9, say('ready'), Promise.reject(new Error('stray')))),
    ...failsWith(/Error: stray/),
  },

  'a closed pipe': {
    program: ({ say }, job) =>
      job(async (loop) => {
        for (say('ready'); await loop.sleep(1);) process.stdout.write('line\n');
      }),
    piped: '| head -1',
    ...failsWith(/EPIPE/),
  },

  'slow clean-up after the job, with no listener left': {
    program: async ({ require, say, eventually, data }, job) => {
      let stop = false;
      if (!data.form) process.once('SIGTERM', () => (stop = true));
      await job((loop) => eventually(() => stop || !loop.run, say('ready')));
      await require('node:timers/promises').setTimeout(2500, 'it is flushed').then(say);
    },
    user: stopAndHear('SIGTERM', 'it is flushed'),
  },
};

test.each(Object.keys(PROGRAMS))('%s is no worse off under a loop', (name) =>
  compare(PROGRAMS[name]),
);
