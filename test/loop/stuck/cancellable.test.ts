import { describe, expect, test } from 'vitest';

import { interrupt, MAIN, start } from '../../support/child';
import { STUCK } from '../../support/stuck';

describe.each([MAIN, 'a worker'])('on %s', (place) => {
  test.each(STUCK)('a solver in %s is abandoned, and the thread goes on', async (way) => {
    const body = async ({ AtomicLoop, say, require, data, turn }) => {
      const solve = require('../fixtures/stuck.cjs')[data];
      const step = (loop) => {
        try {
          loop.cancellable(() => {
            try {
              solve(say('ready'));
            } catch {
              say('catch');
            } finally {
              say('finally');
            }
          });
        } catch (error) {
          say(error === loop.cancelSignal.reason, loop.cancelled);
        }
      };
      AtomicLoop.with(step, { graceMs: 50, onEnd: say });
      await turn();
      say('went on');
    };
    const child = await interrupt('SIGTERM', body, { place, data: way });
    await child.ends([true, true, true, 'went on'], 'SIGTERM');
  });
});

describe('under main, onEnd saves and the process dies by the signal', () => {
  const job = ({ AtomicLoop, say, data }) => {
    const solve = () => {
      for (say('ready'); ;);
    };
    AtomicLoop.main((loop) => loop.cancellable(solve), {
      graceMs: Number(data),
      onEnd: () => say('saved'),
    });
  };

  test('after graceMs', async () => {
    const child = await interrupt('SIGTERM', job, { data: 50 });
    await child.ends(['saved'], 'SIGTERM');
    expect(child.output).toBe('');
  });

  test('after a repeat', async () => {
    const child = await interrupt('SIGINT', job, { data: 'Infinity' });
    // Far enough apart to be repeats, and for the job to end before the one that would kill.
    const repeats = setInterval(() => child.kill('SIGINT'), 1500);
    await child.ends(['saved'], 'SIGINT').finally(() => clearInterval(repeats));
  });
});

test('it passes on the result or the error, and calls nothing once the step is cancelled', async () => {
  await start(({ AtomicLoop, say, codeOf }) => {
    const loop = new AtomicLoop({ graceMs: 0 });
    say(loop.cancellable((...args) => args));
    for (const value of [undefined, 'text']) {
      try {
        loop.cancellable(() => {
          throw value;
        });
      } catch (error) {
        say(error === value);
      }
    }
    const recurse = () => loop.cancellable(recurse);
    say(codeOf(recurse));
    loop.stop();
    say(codeOf(() => loop.cancellable(() => say('called'))) === loop.cancelSignal.reason.code);
  }).ends([[], true, true, 'Maximum call stack size exceeded', true]);
});

test('a stop that cancels nothing abandons nothing', async () => {
  await start(({ AtomicLoop, raise, say }) => {
    const work = () => {
      raise('TERM');
      for (const until = performance.now() + 50; performance.now() < until;);
      return 'finished';
    };
    const other = new AtomicLoop({ graceMs: 0 });
    say(AtomicLoop.with((loop) => loop.cancellable(work)));
    say(other.cancelled);
  }).ends(['finished', true], 'SIGTERM');
});

test('once its loop has closed, nothing is abandoned', async () => {
  await start(({ AtomicLoop, say }) => {
    const work = () => {
      for (const until = Date.now() + 30; Date.now() < until;);
      return 'finished';
    };
    let closed;
    const loop = new AtomicLoop({ graceMs: 0, onEnd: () => new Promise((end) => (closed = end)) });
    const stopAndClose = () => loop.close(loop.stop());
    say(loop.cancellable(() => work(AtomicLoop.with(stopAndClose))));
    closed();
  }).ends(['finished']);
});

// Each of these runs `work`, which cancels the step and goes on for 30 ms.
const UNCUT = {
  'a critical section': 'critical(work)',
  'a block': '{ const block = blockSignals(); work(); block.close(); }',
  'a block inside one that is around the call': '{ const b = blockSignals(); work(); b.close(); }',
  'another loop': 'AtomicLoop.with(work)',
  "a callback of Node's": "new (require('node:events'))().on('x', work).emit('x')",
  'a callback of another copy of the package': 'copy.AtomicLoop.with(work)',
};

test.each(Object.entries(UNCUT))('%s inside fn is finished first', async (name, code) => {
  const body = ({ AtomicLoop, critical, blockSignals, say, require, data, fs, folder, root }) => {
    for (const part of ['dist', 'package.json']) {
      fs.cpSync(`${root}/${part}`, `${folder}/${part}`, { recursive: true });
    }
    for (const part of ['build', 'node_modules']) {
      fs.symlinkSync(`${root}/${part}`, `${folder}/${part}`);
    }
    const copy = require(`${folder}/dist/sigaction.js`);
    const loop = new AtomicLoop({ graceMs: 0 });
    if (data.around) blockSignals();
    let finished = false;
    const work = () => {
      loop.stop();
      for (const until = Date.now() + 30; Date.now() < until;);
      finished = true;
    };
    const scope = { AtomicLoop, critical, blockSignals, require, copy, work };
    const fn = new Function(...Object.keys(scope), `${data.code}; for (;;);`);
    try {
      loop.cancellable(() => fn(...Object.values(scope)));
    } catch (error) {
      say(error.name, finished);
    }
  };
  await start(body, { data: { code, around: name.includes('around') } }).ends(['AbortError', true]);
});

test('a section around the call does not keep it from being abandoned, and stays whole', async () => {
  const child = await interrupt('SIGTERM', ({ AtomicLoop, critical, say, codeOf }) => {
    const solve = () => {
      for (say('ready'); ;);
    };
    const step = (loop) => {
      codeOf(() => loop.cancellable(solve));
      say('rest of the section');
    };
    AtomicLoop.main((loop) => critical(() => step(loop)), { graceMs: 20, onEnd: say });
  });
  await child.ends(['rest of the section', true], 'SIGTERM');
});

test('of sections that follow each other closely, no further one starts', async () => {
  await start(async ({ AtomicLoop, critical, say, codeOf, raise, turn }) => {
    const loop = new AtomicLoop({ graceMs: 0 });
    let sections = 0;
    const section = () => ++sections === 100_000 && loop.stop();
    codeOf(() =>
      loop.cancellable(() => {
        for (;;) critical(section);
      }),
    );
    say(sections);
    loop.close();
    await turn();
    raise('TERM');
  }).ends([100_000], 'SIGTERM');
});

test('a blocking native call is abandoned when it has returned', async () => {
  const child = start(({ AtomicLoop, say, hear, codeOf }) => {
    const loop = new AtomicLoop({ graceMs: 0, notice: 'cancelled' });
    const solve = () => {
      for (hear(say('ready')); ;);
    };
    say(codeOf(() => loop.cancellable(solve)));
  });
  await child.says('ready');
  child.kill('SIGTERM');
  await child.printed(/cancelled/);
  child.resume();
  await child.ends([20], 'SIGTERM'); // the code of an AbortError
});

test.each([
  ['the outer one', 'outer', ['outer threw']],
  ['the inner one', 'inner', ['inner threw', 'outer returned']],
])('of nested calls on two loops, cancelling %s abandons that one', async (_, data, said) => {
  const body = ({ AtomicLoop, say, data }) => {
    const loops = { outer: new AtomicLoop({ graceMs: 5 }), inner: new AtomicLoop({ graceMs: 5 }) };
    const call = (name, fn) => {
      try {
        loops[name].cancellable(fn);
        say(`${name} returned`);
      } catch {
        say(`${name} threw`);
      }
    };
    const dive = (depth) => {
      if (depth > 0) dive(depth - 1);
      for (loops[data].stop(); ;);
    };
    call('outer', () => call('inner', () => dive(1000)));
  };
  await start(body, { data }).ends(said);
});

test('a function that catches the cancellation of a nested call is abandoned too', async () => {
  await start(({ AtomicLoop, say, codeOf }) => {
    const loop = new AtomicLoop({ graceMs: 5 });
    const spin = () => {
      for (loop.stop(); ;);
    };
    say(codeOf(() => loop.cancellable(() => spin(codeOf(() => loop.cancellable(spin))))));
  }).ends([20]);
});

test('a vm timeout passes through, and the next call can still be abandoned', async () => {
  await start(({ AtomicLoop, say, require, codeOf }) => {
    const loop = new AtomicLoop({ graceMs: 5 });
    const call = () =>
      loop.cancellable(() => {
        for (;;);
      });
    const { runInNewContext } = require('node:vm');
    say(codeOf(() => runInNewContext('try { call() } catch {}', { call }, { timeout: 50 })));
    loop.stop();
    say(codeOf(call));
  }).ends(['ERR_SCRIPT_EXECUTION_TIMEOUT', 20]);
});
