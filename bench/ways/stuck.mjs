import { AtomicLoop } from 'sigaction';

import { serve } from '../apart.mjs';
import { timeEach } from '../measure.mjs';

const nothing = () => {};
const inLoop = (body, graceMs = 1000) => AtomicLoop.with(body, { graceMs });

const calls = (call) => () =>
  timeEach(100_000, (count) =>
    inLoop((loop) => {
      for (; count > 0; count--) call(loop);
    }),
  );

const GRACE_MS = 5;

/** From the end of the grace until `work` has given up. */
const lateness = (work) => () =>
  inLoop((loop) => {
    const { cancelSignal } = loop;
    const stoppedAt = performance.now();
    loop.stop();
    try {
      work(loop);
    } catch (error) {
      if (error !== cancelSignal.reason) throw error;
    }
    return (performance.now() - stoppedAt - GRACE_MS) * 1e6;
  }, GRACE_MS);

serve({
  direct: calls(nothing),
  cancellable: calls((loop) => loop.cancellable(nothing)),
  polled: lateness((loop) => {
    while (!loop.cancelled);
  }),
  abandoned: lateness((loop) =>
    loop.cancellable(() => {
      for (;;);
    }),
  ),
});
