import * as api from 'sigaction';

import { serve } from '../apart.mjs';
import { timeEach } from '../measure.mjs';

const { alarm, bsdSignal, getitimer, ITIMER_REAL, kill, pthreadSigmask, raise, sigaction } = api;
const { SIG_BLOCK, SIG_SETMASK, sigaddset, sigdelset, sigismember, sigpending, sigprocmask } = api;
const { sigblock, sigemptyset, sigfillset, sigmask, sigsetmask, sigwait } = api;

const handler = () => {};
const [full, set] = [sigfillset(), sigemptyset()];
const blockTwo = () => sigprocmask(SIG_BLOCK, ['INT', 'TERM']);

function timed(call, prepare) {
  return () => {
    prepare?.();
    return timeEach(20_000, (count) => {
      for (; count > 0; count--) call();
    });
  };
}

serve({
  pending: timed(() => sigpending().has('SIGTERM'), blockTwo),
  blockTwo: timed(() => sigprocmask(SIG_SETMASK, blockTwo())),
  blockAll: timed(() => sigprocmask(SIG_SETMASK, sigprocmask(SIG_BLOCK, full))),
  blockInThread: timed(() =>
    pthreadSigmask(SIG_SETMASK, pthreadSigmask(SIG_BLOCK, ['INT', 'TERM'])),
  ),
  blockAsBsd: timed(() => sigsetmask(sigblock(sigmask('INT') | sigmask('TERM')))),
  queryMask: timed(() => sigprocmask(SIG_BLOCK, null), blockTwo),
  setHandler: timed(() => bsdSignal('HUP', bsdSignal('HUP', handler))),
  setAction: timed(() => sigaction('HUP', sigaction('HUP', { handler }))),
  queryAction: timed(() => sigaction('HUP')),
  raise: timed(
    () => raise('USR2'),
    () => bsdSignal('USR2', handler),
  ),
  check: timed(() => kill(process.pid, 0)),
  alarm: timed(() => alarm(1000)),
  getTimer: timed(() => getitimer(ITIMER_REAL)),
  changeSet: timed(() => {
    sigaddset(set, 'TERM');
    if (sigismember(set, 'TERM')) sigdelset(set, 'TERM');
  }),
  poll: timed(() => sigwait(['INT', 'TERM'], 0), blockTwo),
});
