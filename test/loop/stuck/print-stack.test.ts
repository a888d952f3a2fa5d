import { describe, expect, test } from 'vitest';

import { interrupt, MAIN, start } from '../../support/child';
import { STUCK } from '../../support/stuck';

describe.each([MAIN, 'a worker'])('printStackOn, on %s', (place) => {
  const thread = place === MAIN ? 'the main thread' : 'worker 1';

  test.each(STUCK)('writes the stack in %s at each signal, and goes on', async (way, top) => {
    const body = ({ printStackOn, say, require, data }) => {
      const step = require('../fixtures/stuck.cjs')[data];
      printStackOn('QUIT');
      step(say('ready'));
    };
    const child = start(body, { place, data: way });
    await child.says('ready');
    // The first may still find it on its way there.
    for (let found = 0; found < 3;) {
      child.kill('SIGQUIT');
      const [text, who] = await child.printed(/sigaction: SIGQUIT: (.*?) is .*\n( {4}.*\n)*/);
      expect(who).toBe(thread);
      if (top.test(text)) found++;
    }
    child.kill('SIGTERM');
    await child.ends([], 'SIGTERM');
  });

  test('says what an idle thread waits for, and when it is in a native call', async () => {
    const child = start(
      ({ printStackOn, watchSignals, say, hear }) => {
        printStackOn(['QUIT', 'USR2']);
        const timer = setTimeout(() => {}, 1e9);
        watchSignals('HUP', () => clearTimeout(timer, hear(say('reading'))));
        say('ready');
      },
      { place },
    );
    const askUntil = async (signal, wanted: string) => {
      for (let line = ''; line !== `sigaction: ${signal}: ${thread} is ${wanted}.\n`;) {
        child.kill(signal);
        [line] = await child.printed(/sigaction: .*\n/);
      }
    };
    await child.says('ready');
    await askUntil('SIGQUIT', 'idle, waiting for 1 timer');
    child.kill('SIGHUP');
    await child.says('reading');
    await askUntil('SIGUSR2', 'blocked in a native call, such as execSync or a synchronous read');
    child.resume();
    await child.ends([]);
  });
});

test('it keeps nothing alive, and a stack is out before the next line runs', async () => {
  const child = start(({ printStackOn, raise, fs }) => {
    printStackOn('QUIT');
    (function caller() {
      raise('QUIT');
      fs.writeSync(2, 'after\n');
    })();
  });
  await child.ends([]);
  expect(child.output).toMatch(/^sigaction: SIGQUIT: [^]* at caller [^]*\nafter\n$/);
});

test.each(['close', 'dispose'])('after %s the signal kills again', async (data) => {
  const body = ({ printStackOn, say, stayAlive, data }) => {
    const printer = printStackOn('USR2');
    printer[data === 'close' ? data : Symbol.dispose]();
    printer.close();
    stayAlive(say('ready'));
  };
  const child = await interrupt('SIGUSR2', body, { data });
  await child.ends([], 'SIGUSR2');
  expect(child.output).toBe('');
});

test('listeners and other subscribers hear the signal too', async () => {
  const child = await interrupt('SIGQUIT', ({ printStackOn, watchSignals, say, stayAlive }) => {
    const alive = stayAlive();
    printStackOn('QUIT');
    watchSignals('QUIT', () => say('source'));
    process.on('SIGQUIT', () => clearInterval(alive, say('listener')));
    say('ready');
  });
  await child.ends(['source', 'listener']);
  expect(child.output.match(/sigaction: SIGQUIT/g)).toHaveLength(1);
});
