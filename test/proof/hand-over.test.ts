// The narrow windows between the handler and ordinary code.
import { expect, test } from 'vitest';

import { start } from '../support/child';
import { needsCommand, needsLinux, stress } from '../support/host';

test('a poll sees a signal on the next line while another thread holds the lock', async () => {
  await start(async ({ SignalHandler, SignalInfo, worker, once, say }) => {
    const contend = ({ critical, sigpending, post }) => {
      for (post(); ;) critical(sigpending, 'HUP');
    };
    const thread = worker(contend);
    await once(thread, 'message');
    const handler = new SignalHandler();
    let late = 0;
    for (let round = 0; round < 2000; round++) {
      if (round === 1000) await thread.terminate(); // now nobody else delivers
      while (handler() !== SignalInfo.NOSIGNAL);
      process.kill(process.pid, 'SIGUSR2');
      if (handler() !== SignalInfo.USER2) late++;
    }
    say(late);
  }).ends([0]);
});

// Thousands of receivers make one delivery long enough to aim at. Both threads use the binding
// directly, because the functions above it would take the lock again, and so deliver anyway.
test('a signal that comes while the routes are changing is not stranded', async () => {
  await start(async ({ SignalStream, sigprocmask, SIG_BLOCK, raise, worker, once }) => {
    const gate = new Int32Array(new SharedArrayBuffer(8));
    const killInMidDelivery = ({ require, post, data: gate }) => {
      require('sigaction');
      const word = new Int32Array(process[Symbol.for('sigaction.v1')].get('binding').word);
      post();
      Atomics.wait(gate, 0, 0);
      const before = Atomics.load(word, 0);
      Atomics.store(gate, 1, 1);
      while (Atomics.load(word, 0) < before + 100);
      process.kill(process.pid, 'SIGALRM');
      Atomics.wait(gate, 0, 1);
    };
    await once(worker(killInMidDelivery, gate), 'message');

    for (let count = 0; count < 20_000; count++) new SignalStream('HUP');
    sigprocmask(SIG_BLOCK, ['HUP', 'ALRM']);
    raise('HUP');
    Atomics.store(gate, 0, 1);
    Atomics.notify(gate, 0);
    while (Atomics.load(gate, 1) === 0);
    process[Symbol.for('sigaction.v1')].get('binding').setBlocked(0n);
    Atomics.wait(gate, 0, 1);
  }).ends([], 'SIGALRM');
});

test('a wait does not sleep through a signal that came after the last look', async () => {
  await start(({ SignalStream, kill, say }) => {
    new SignalStream('USR2');
    const native = process[Symbol.for('sigaction.v1')].get('binding');
    const seen = Atomics.load(new Int32Array(native.word), 0);
    kill(process.pid, 'USR2');
    say(native.waitForChange(seen, 2 ** 30));
  }).ends([0]);
});

// strace sends a signal into each read(2), so emptying the pipe after one callback brings the next.
test('a signal that comes while the wake-up pipe is being emptied wakes the event loop', async (context) => {
  needsLinux(context, 'strace');
  needsCommand(context, 'strace', '-o', '/dev/null', 'true');
  const strace = ['strace', '-o', '/dev/null', '-e', 'trace=read', '-e', 'inject=read:signal=URG'];
  await start(
    ({ watchSignals, pthreadSigmask, SIG_BLOCK, SIG_UNBLOCK, say }) => {
      let calls = 0;
      // libuv's handler is there for an instant, and its own read would call it again for ever.
      pthreadSigmask(SIG_BLOCK, 'URG');
      watchSignals('URG', () => ++calls === 100 && process.exit(say(calls))).ref();
      pthreadSigmask(SIG_UNBLOCK, 'URG');
      process.kill(process.pid, 'SIGURG');
    },
    { command: (file) => [...strace, process.execPath, file], group: true },
  ).ends([100]);
});

test('a fatal signal that another thread takes cuts no section of a hot loop', async () => {
  for (let run = 0; run < (stress ? 300 : 6); run++) {
    const child = start(
      ({
        AtomicLoop,
        critical,
        pthreadSigmask,
        SIG_BLOCK,
        sigpending,
        worker,
        say,
        fs,
        folder,
        data,
      }) => {
        const log = fs.openSync(`${folder}/state`, 'w');
        const step = () => ['(', ')'].forEach((mark) => fs.writeSync(log, mark, 0));
        new AtomicLoop();
        critical(step);
        // It takes the lock all the time.
        if (data % 2)
          worker(({ sigaction }) => {
            for (;;) sigaction('HUP');
          });
        pthreadSigmask(SIG_BLOCK, 'HUP');
        for (let round = 0; ; round++) {
          if (round === 20_000) say('ready');
          critical(step);
          if (data % 3 === 2) sigpending();
        }
      },
      { data: run },
    );
    await child.says('ready');
    child.kill('SIGHUP');
    await child.ends([], 'SIGHUP');
    expect(child.read('state')).toBe(')');
  }
});

test.each(['a script', 'another addon'])(
  "with SA_RESETHAND on %s's handler, the second signal kills before the next line",
  async (data) => {
    await start(
      ({ sigaction, SA_RESETHAND, critical, foreign, say, data }) => {
        if (data === 'a script') sigaction('TERM', { handler() {}, flags: SA_RESETHAND });
        else critical(() => {}, foreign.installOnce(15));
        for (const round of [1, 2]) say(process.kill(process.pid, 'SIGTERM') && round);
      },
      { data },
    ).ends([1], 'SIGTERM');
  },
);

test('a busy thread finds every arrival apart, however long it does not look', async () => {
  await start(({ SignalStream, say }) => {
    const streams = ['USR2', 'HUP', 'TERM'].map((signal) => new SignalStream(signal));
    for (let sent = 0; sent < 1000; sent++) {
      for (const signal of ['SIGUSR2', 'SIGHUP']) process.kill(process.pid, signal);
    }
    process.kill(process.pid, 'SIGTERM');
    say(streams.map((stream) => stream.pending().filter(({ cause }) => cause === 'user').length));
  }).ends([[1000, 1000, 1]]);
});
