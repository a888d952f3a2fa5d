import { expect, test } from 'vitest';

import { start } from '../support/child';

const TYPE = 'ERR_INVALID_ARG_TYPE';
const RANGE = 'ERR_OUT_OF_RANGE';
const VALUE = 'ERR_INVALID_ARG_VALUE';
const UNKNOWN = 'ERR_UNKNOWN_SIGNAL';

// The call, the error's code, and what its message must name. Pid guards are tried with signal 0.
const CASES = [
  [`signalName(null)`, TYPE, 'null'],
  [`strsignal('SIGFOO')`, UNKNOWN, 'SIGFOO'],
  [`psignal('INT', 7)`, TYPE, '7'],
  [`sigaction(0)`, UNKNOWN, '0'],
  [`sigaction('INT', f)`, TYPE, 'Function'],
  [`sigaction('INT', 0)`, TYPE, '0'],
  [`bsdSignal('INT', null)`, TYPE, 'null'],
  [`sigaction('INT', {})`, TYPE, 'undefined'],
  [`sigaction('INT', { handler: {} })`, TYPE, '{}'],
  [`sigaction('INT', { handler: f, flag: 1 })`, VALUE, 'flag'],
  [`sigaction('INT', { handler: f, flags: '1' })`, TYPE, `'1'`],
  [`sigaction('INT', { handler: f, flags: 4096 })`, RANGE, '4096'],
  [`sigaction('INT', { handler: f, mask: ['HUP', 'nope'] })`, UNKNOWN, 'nope'],
  [`sigaction('CHLD', { handler: f, flags: SA_NOCLDWAIT })`, 'EINVAL', 'child_process'],
  [`bsdSignal('CHLD', SIG_IGN)`, 'EINVAL', 'child_process'],
  ...['KILL', 'STOP', 'SEGV', 'BUS', 'FPE', 'ILL', 'TRAP', 'SYS'].flatMap((name) => [
    [`bsdSignal('${name}', f)`, 'EINVAL', name],
    [`bsdSignal('${name}', SIG_IGN)`, 'EINVAL', name],
  ]),
  [`bsdSignal('INT', 1)`, TYPE, '1'],
  [`siginterrupt('INT', 2)`, TYPE, '2'],
  [`siginterrupt('KILL', true)`, 'EINVAL', 'KILL'],
  [`emulateDefault(1.5)`, UNKNOWN, '1.5'],
  [`sigprocmask(7, 'INT')`, 'EINVAL', '7'],
  [`sigprocmask('block')`, 'EINVAL', 'block'],
  [`sigprocmask(SIG_BLOCK, ['INT', NaN])`, UNKNOWN, 'NaN'],
  [`sigprocmask(SIG_BLOCK, [null])`, TYPE, 'null'],
  [`pthreadSigmask(-1, 'INT')`, 'EINVAL', '-1'],
  [`pthreadSigmask(SIG_BLOCK, ['INT', {}])`, TYPE, '{}'],
  [`sigaddset(['INT'], 'HUP')`, TYPE, 'INT'],
  [`sigaddset(sigemptyset(), 'nope')`, UNKNOWN, 'nope'],
  [`sigdelset(7, 'HUP')`, TYPE, '7'],
  [`sigdelset(sigemptyset(), 0)`, UNKNOWN, '0'],
  [`sigismember(undefined, 'HUP')`, TYPE, 'undefined'],
  [`sigismember('HUP', sigfillset())`, TYPE, 'Set'],
  [`critical('work')`, TYPE, 'work'],
  [`critical(f, ['INT', 99])`, UNKNOWN, '99'],
  [`critical(f, { fair: 'yes' })`, TYPE, 'yes'],
  [`critical(f, { fare: true })`, VALUE, 'fare'],
  [`critical(f, { signals: 'SIGFOO', fair: true })`, UNKNOWN, 'SIGFOO'],
  [`blockSignals(true)`, TYPE, 'true'],
  [`sigwait('INT', -1)`, RANGE, '-1'],
  [`sigwait('INT', '5')`, TYPE, `'5'`],
  [`sigwait('KILL')`, 'EINVAL', 'KILL'],
  [`sigsuspend()`, TYPE, 'undefined'],
  [`pause(NaN)`, RANGE, 'NaN'],
  [`raise(0)`, UNKNOWN, '0'],
  [`kill(NaN, 0)`, RANGE, 'NaN'],
  [`kill(1.5, 0)`, RANGE, '1.5'],
  [`kill(undefined, 0)`, TYPE, 'undefined'],
  [`kill('12', 0)`, TYPE, `'12'`],
  [`kill(2 ** 32 - 1, 0)`, RANGE, '4294967295'],
  [`kill(process.pid)`, TYPE, 'undefined'],
  [`killpg(1, 0)`, RANGE, 'every process'],
  [`killpg(-5, 0)`, RANGE, '-5'],
  [`sigqueue(process.pid, 'URG', 2 ** 31)`, RANGE, '2147483648'],
  [`sigqueue(process.pid, 'URG')`, TYPE, 'undefined'],
  [`alarm(-1)`, RANGE, '-1'],
  [`alarm(0.5)`, RANGE, '0.5'],
  [`getitimer(3)`, RANGE, '3'],
  [`setitimer(ITIMER_REAL, { valueMs: Infinity })`, RANGE, 'Infinity'],
  [`setitimer(ITIMER_REAL, { valueMs: 5, intervalMs: -2 })`, RANGE, '-2'],
  [`setitimer(ITIMER_REAL, { value: 5 })`, VALUE, 'value'],
  [`sigblock('INT')`, TYPE, 'INT'],
  [`sigsetmask(2 ** 32)`, RANGE, '4294967296'],
  [`sigpause(0.5)`, RANGE, '0.5'],
  [`sigvec('INT', { handler: f, flags: 8 })`, RANGE, '8'],
  [`new AtomicLoop(5)`, TYPE, '5'],
  [`new AtomicLoop(f, 'end')`, TYPE, 'end'],
  [`new AtomicLoop({}, f)`, VALUE, 'onEnd'],
  [`new AtomicLoop({ deadline: 5 })`, VALUE, 'deadline'],
  [`new AtomicLoop({ signals: ['INT', 'KILL'] })`, 'EINVAL', 'KILL'],
  [`new AtomicLoop({ onSignal: 1 })`, TYPE, 'onSignal'],
  [`new AtomicLoop({ notice: 1 })`, TYPE, 'notice'],
  [`new AtomicLoop({ forceOnRepeat: 'yes' })`, UNKNOWN, 'yes'],
  [`new AtomicLoop({ forceOnRepeat: null })`, TYPE, 'null'],
  [`new AtomicLoop({ forceOnRepeat: ['KILL'] })`, 'EINVAL', 'SIGKILL'],
  [`closedLoop.over([], { onLate: 5 })`, TYPE, '5'],
  [`closedLoop.over([], { late: f })`, VALUE, 'late'],
  [`new AtomicLoop({ ctrlC: true })`, TYPE, 'true'],
  [`new AtomicLoop({ ctrlC: 'raw' })`, VALUE, 'raw'],
  [`new AtomicLoop({ shieldChildren: 'yes' })`, TYPE, 'yes'],
  [`new AtomicLoop({ stopWithParent: 1 })`, TYPE, '1'],
  [`new AtomicLoop({ report: 1 })`, TYPE, '1'],
  [`AtomicLoop.main('work')`, TYPE, 'work'],
  [`AtomicLoop.main(f, f)`, TYPE, 'Function'],
  [`AtomicLoop.main(f, { linger: 1 })`, VALUE, 'linger'],
  [`new AtomicLoop({ graceMs: -1 })`, RANGE, '-1'],
  [`new AtomicLoop({ lingerMs: '5' })`, TYPE, `'5'`],
  [`new AtomicLoop({ inherit: 1 })`, TYPE, '1'],
  [`new AtomicLoop({ exitBySignal: 1 })`, TYPE, 'exitBySignal'],
  [`new AtomicLoop({ deadlineMs: -5 })`, RANGE, '-5'],
  [`new AtomicLoop({ listeners: 'later' })`, VALUE, 'later'],
  [`new AtomicLoop({ stopOn: new AbortController() })`, TYPE, 'AbortController'],
  [`AtomicLoop.with({})`, TYPE, 'body'],
  [`AtomicLoop.with(f, f)`, TYPE, 'options'],
  [`closedLoop.over(5)`, TYPE, '5'],
  [`closedLoop.cancellable('solve')`, TYPE, 'solve'],
  [`printStackOn()`, TYPE, 'undefined'],
  [`printStackOn(['QUIT', 'KILL'])`, 'EINVAL', 'KILL'],
  [`closedLoop.sleep(-1)`, RANGE, '-1'],
  [`closedLoop.sleepSync()`, TYPE, 'undefined'],
  [`new SignalStream()`, TYPE, 'undefined'],
  [`new SignalStream(['HUP', 'SEGV'])`, 'EINVAL', 'SEGV'],
  [`watchSignals('HUP', 'reload')`, TYPE, 'reload'],
  [`watchSignals('HUP', f, { enabled: 'maybe' })`, VALUE, 'maybe'],
  [`watchSignals('HUP', f, { priority: NaN })`, RANGE, 'NaN'],
  [`watchSignals('HUP', f, { exitCode: 256 })`, RANGE, '256'],
  [`watchSignals('HUP', f, { rateLimit: { intervalMs: 5, burst: 0 } })`, RANGE, 'burst'],
  [`watchSignals('HUP', f, { onerror: f })`, VALUE, 'onerror'],
  [`signals.int(SIG_IGN)`, TYPE, 'Symbol'],
  [`signals.int(f, { allowInterrupt: 1 })`, TYPE, '1'],
  [`signals.int()`, TYPE, 'undefined'],
  [`signals.int(Promise.resolve(f))`, TYPE, 'Promise'],
  [`signals.int({ allow_interrupt: true })`, VALUE, 'allow_interrupt'],
  [`signals.int({ allowInterrupt: true }, f)`, TYPE, 'allowInterrupt'],
  [`signals.int({})(5)`, TYPE, '5'],
  [`signals.int({})(f, { allowInterrupt: true })`, TYPE, 'allowInterrupt'],
  [`signals.kill(f)`, 'EINVAL', 'KILL'],
  [`new (class extends WorkerProcessBase {})({ signal: 'INT' })`, VALUE, 'signal'],
];

test('every bad argument gets its error, names the value and changes nothing', async () => {
  const child = start(
    async ({ say, data, require, dispositions, turn }) => {
      const api = require('sigaction');
      const closedLoop = new api.AtomicLoop();
      closedLoop.close();
      await turn();
      const scope = { ...api, closedLoop, f: () => {} };
      const snapshot = () =>
        JSON.stringify([
          dispositions(),
          [...api.validSignals()].map((signal) => String(api.sigaction(signal).handler)),
          [...api.sigprocmask(api.SIG_BLOCK), ...api.pthreadSigmask(api.SIG_BLOCK)],
          api.getitimer(api.ITIMER_REAL),
          process.eventNames(),
        ]);
      const before = snapshot();
      for (const call of data) {
        try {
          new Function(...Object.keys(scope), call)(...Object.values(scope));
          say({ call });
        } catch ({ code, message, name }) {
          say({ call, code, name, message, unchanged: snapshot() === before });
        }
      }
    },
    { data: CASES.map(([call]) => call) },
  );
  await child.ends(
    CASES.map(([call, code, named]) => ({
      call,
      code,
      name: { [RANGE]: 'RangeError', EINVAL: 'Error' }[code] ?? 'TypeError',
      message: expect.stringContaining(named),
      unchanged: true,
    })),
  );
});
