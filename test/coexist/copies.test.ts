// The first release and this one in one process.
import { describe, test } from 'vitest';

import { start } from '../support/child';
import { root } from '../support/host';
import { buildRelease } from '../support/release';

describe.each(['older', 'newer'])(
  'with the %s copy loaded first',
  { timeout: 180_000 },
  (first) => {
    const copies = (context) => {
      const older = buildRelease(context, 'ee45c35');
      return first === 'older' ? [older, root] : [root, older];
    };

    test('both serve their programs in one thread', async (context) => {
      await start(
        async ({ require, data, say, turn, dispositions, eventually }) => {
          process.on('SIGINT', Boolean).off('SIGINT', Boolean); // which leaves SIG_DFL
          const before = dispositions();
          const both = data.map((path) => require(path));
          const listener = () => say('listener');
          for (const [one, other] of [both, both.toReversed()]) {
            const loops = [new one.AtomicLoop(), new other.AtomicLoop({ onEnd: say })];
            process.on('SIGINT', listener);
            await one.critical(async () => {
              other.critical(() => other.raise('INT'));
              await turn();
              say([other.sigpending(), loops[1].run]);
            });
            say([loops[0].run, await loops[1].sleep(1e9), process.listenerCount('SIGINT')]);
            for (const loop of loops) loop.close();
            await turn();
            process.off('SIGINT', listener);

            const handler = () => say(other.sigprocmask(other.SIG_BLOCK));
            one.bsdSignal('USR2', handler);
            other.raise('USR2');
            say(other.bsdSignal('USR2', other.SIG_DFL) === handler);

            const [poll, stream] = [new one.SignalHandler(), new other.SignalStream('TERM')];
            process.kill(process.pid, 'SIGTERM');
            say([poll(), (await stream[Symbol.asyncIterator]().next()).value.signal]);
            poll.close();
            stream.close();
          }
          await eventually(() => dispositions() === before);
          both[1].critical(() => say(both[0].raise('TERM') ?? 'held'));
        },
        { data: copies(context) },
      ).ends(
        [
          ...Array(2)
            .fill([
              [['SIGINT'], true],
              [false, false, 2],
              true,
              'listener',
              ['SIGUSR2'],
              true,
              [4, 'SIGTERM'],
            ])
            .flat(),
          'held',
        ],
        'SIGTERM',
      );
    });

    test('a new option works, or says to remove the older copy', async (context) => {
      await start(
        ({ require, data, root, say }) => {
          data.forEach((path) => require(path));
          const { AtomicLoop, critical } = require(root);
          for (const use of [
            () => new AtomicLoop({ graceMs: 1 }),
            () => critical(Boolean, { fair: true }),
          ]) {
            try {
              say(use() && 'works');
            } catch ({ message }) {
              say(/Remove the older copy/.exec(message)[0]);
            }
          }
        },
        { data: copies(context) },
      ).ends(Array(2).fill(first === 'older' ? 'Remove the older copy' : 'works'));
    });

    test.for(['the main thread', 'a worker'])(
      'into %s, they share one core',
      async (where, context) => {
        const [earlier, later] = copies(context);
        await start(
          async ({ require, data, worker, once, say }) => {
            if (data.mainIsFirst) require(data.main);
            const job = ({ require, data, post, until, say }) => {
              const { AtomicLoop, sigpending } = require(data);
              AtomicLoop.with((loop) => {
                post('open');
                until(() => sigpending().has('SIGTERM'));
                post(loop.run);
                say(loop.sleepSync(1e9));
              });
            };
            const thread = worker(job, data.worker);
            await once(thread, 'message');
            const { critical, raise } = require(data.main);
            await critical(async () => say(raise('TERM') ?? (await once(thread, 'message'))));
          },
          {
            data:
              where === 'a worker'
                ? { worker: earlier, main: later }
                : { main: earlier, worker: later, mainIsFirst: true },
          },
        ).ends([[true], false]);
      },
    );
  },
);
