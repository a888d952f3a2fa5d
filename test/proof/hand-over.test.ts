// The narrow windows of the hand-over between handlers and the holder of the turn. Thousands of
// receivers make one turn long enough to aim at.
import { test } from 'vitest';

import { start } from '../support/child';

test('a poll sees a signal on the next line while another thread holds the turn', async () => {
  await start(async ({ SignalHandler, SignalInfo, raise, worker, once, say }) => {
    const contend = ({ SignalStream, critical, post }) => {
      for (let count = 0; count < 2000; count++) new SignalStream([]);
      for (post(); ;) critical(() => {}, 'HUP');
    };
    const thread = worker(contend);
    await once(thread, 'message');
    const handler = new SignalHandler();
    let late = 0;
    for (let round = 0; round < 1000; round++) {
      while (handler() !== SignalInfo.NOSIGNAL);
      raise('USR2');
      if (handler() !== SignalInfo.USER2) late++;
      // Lets the other thread get the turn again.
      for (const until = performance.now() + 0.05; performance.now() < until;);
    }
    say(late);
    await thread.terminate();
  }).ends([0]);
});

// Nobody wants SIGALRM, so it must kill. Both threads use the binding directly, because `raise` and
// `close` would go on to take the turn again, and so deliver it anyway.
test.each(['a handler', 'ordinary code'])(
  'a signal that comes while %s holds the turn is delivered',
  async (data) => {
    await start(
      async ({ SignalStream, critical, blockSignals, raise, signalNumber, worker, once, data }) => {
        const gate = new Int32Array(new SharedArrayBuffer(8));
        const raiseInMidDelivery = ({ signalNumber, post, data: gate }) => {
          const native = process[Symbol.for('sigaction.v1')].get('binding');
          const [word, alarm] = [new Int32Array(native.word), signalNumber('ALRM')];
          post(native.raiseSignal(signalNumber('URG')));
          Atomics.wait(gate, 0, 0);
          const before = Atomics.load(word, 0);
          Atomics.store(gate, 1, 1);
          while (Atomics.load(word, 0) < before + 100);
          native.raiseSignal(alarm);
          Atomics.wait(gate, 0, 1);
        };
        await once(worker(raiseInMidDelivery, gate), 'message');

        const native = process[Symbol.for('sigaction.v1')].get('binding');
        for (let count = 0; count < 4000; count++) new SignalStream('HUP');
        critical(() => {}, 'ALRM');
        if (data === 'ordinary code') {
          blockSignals('HUP');
          raise('HUP');
        }
        Atomics.store(gate, 0, 1);
        Atomics.notify(gate, 0);
        while (Atomics.load(gate, 1) === 0);
        if (data === 'ordinary code') native.setBlocked(0n);
        else native.raiseSignal(signalNumber('HUP'));
        Atomics.wait(gate, 0, 1);
      },
      { data },
    ).ends([], 'SIGALRM');
  },
);

test('a wait does not sleep through a signal that came after the last look', async () => {
  await start(({ SignalStream, kill, say }) => {
    new SignalStream('USR2');
    const native = process[Symbol.for('sigaction.v1')].get('binding');
    const seen = Atomics.load(new Int32Array(native.word), 0);
    kill(process.pid, 'USR2');
    say(native.waitForChange(seen, 2 ** 30));
  }).ends([0]);
});
