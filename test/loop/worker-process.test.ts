import { describe, expect, test } from 'vitest';

import { interrupt, PLACES, start } from '../support/child';
import { Program } from '../support/program';

describe.each(PLACES)('in %s', (place) => {
  test.each(['SIGINT', 'SIGTERM', 'SIGQUIT'])(
    'a worker finishes its step on %s',
    async (signal) => {
      const child = await interrupt(
        signal,
        async ({ WorkerProcessBase, say, eventually }) => {
          class Mailer extends WorkerProcessBase {
            async doWork() {
              say('ready');
              await eventually(() => !this.alive);
              say('finished');
            }
            async cleanup() {
              say(await this.loop.interruptedBy.signal);
            }
          }
          await new Mailer({ onEnd: say }).run();
          say('after');
        },
        { place },
      );
      await child.ends(['finished', signal, true, 'after'], signal);
    },
  );

  test('signals.* sets the action and returns the handler', async () => {
    const child = await interrupt(
      'SIGHUP',
      ({ signals, sigaction, validSignals, pause, say }) => {
        const handler = (signal) => say(signal);
        const returned = signals.hup(handler);
        say('ready');
        pause();
        say(returned === handler, sigaction('HUP').handler === handler);
        say(Object.keys(signals).length === validSignals().size);
      },
      { place },
    );
    await child.ends(['SIGHUP', true, true, true]);
  });
});

test('signals.* decorates static methods, and refuses others', async () => {
  const program = new Program([process.execPath, '--import', 'tsx', 'test/fixtures/decorators.ts']);
  expect(await program.ended).toEqual({ code: 0, signal: null });
  expect(program.output).toBe(
    'App got SIGTERM\nApp got SIGINT\nApp got a call\nERR_INVALID_ARG_VALUE\n',
  );
});

test('a synchronous worker lets timers run, and takes its title from its class or its field', async () => {
  await start(async ({ WorkerProcessBase, say }) => {
    class MailSender extends WorkerProcessBase {
      startup() {
        say([process.title, this.alive]);
        setTimeout(() => this.shutdown(), 1);
      }
      doWork() {}
    }
    class Titled extends MailSender {
      processTitle = 'mailer';
    }
    for (const worker of [new MailSender(), new Titled()]) {
      say(worker.alive);
      await worker.run();
    }
  }).ends([false, ['mailsender', true], false, ['mailer', true]]);
});

test.each(['startup', 'doWork'])('cleanup runs after a throw in %s', async (data) => {
  await start(
    async ({ WorkerProcessBase, say, data, raise }) => {
      const worker = Object.assign(new WorkerProcessBase(), {
        doWork() {},
        cleanup: () => say('cleanup'),
      });
      worker[data] = () => {
        throw new Error(data);
      };
      await worker.run().catch((error) => say(error.message));
      raise('TERM');
    },
    { data },
  ).ends(['cleanup', data], 'SIGTERM');
});

test.each(['no signal', 'TERM'])(
  'after %s, a failure is shown though cleanup exits with 0',
  async (data) => {
    const child = start(
      ({ WorkerProcessBase, data, raise, turn }) =>
        Object.assign(new WorkerProcessBase(), {
          doWork() {
            if (data === 'TERM') raise(data);
            throw new Error('disk full');
          },
          cleanup: () => turn().then(() => process.exit(0)),
        }).run(),
      { data },
    );
    await child.ends([], 1);
    expect(child.output.match(/has failed.*/g)).toEqual(['has failed: Error: disk full']);
  },
);

test.each([
  ['a signal', 'SIGTERM'],
  ['shutdown()', 1],
])('after %s, an abort that cuts cleanup is told, and the end is %s', async (data, end) => {
  const child = start(
    async ({ WorkerProcessBase, raise, say, data }) => {
      const worker = new WorkerProcessBase();
      worker.doWork = worker.cleanup = () => {
        if (data === 'shutdown()') worker.shutdown();
        else if (worker.alive) raise('TERM');
        worker.loop.abortSignal.throwIfAborted();
      };
      await worker.run();
      say('resolved');
    },
    { data },
  );
  await child.ends(['resolved'], end);
  expect(child.output).toBe('sigaction: the stop has cut the clean-up short.\n');
});

test('shutdown before run does no step, and a running worker cannot be run again', async () => {
  await start(async ({ WorkerProcessBase, say, codeOf }) => {
    const worker = Object.assign(new WorkerProcessBase(), { doWork: () => say('step') });
    say(codeOf(() => worker.loop));
    worker.shutdown();
    const runs = await Promise.allSettled([worker.run(), worker.run()]);
    say(runs.map((run) => run.reason?.code));
  }).ends(['ERR_INVALID_STATE', [null, 'ERR_INVALID_STATE']]);
});
