import { createSocket } from 'node:dgram';
import { setImmediate as turn, setTimeout as sleep } from 'node:timers/promises';

import { serve } from '../apart.mjs';
import { timeEach } from '../measure.mjs';

const SIGNALS = ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM'];
const nothing = () => {};
const { AtomicLoop, critical } = /listeners/i.test(process.argv[2])
  ? {}
  : await import('sigaction');

const listen = (method) => SIGNALS.forEach((signal) => process[method](signal, nothing));

async function withListeners(job) {
  listen('on');
  await job();
  listen('off');
}

function sections(count) {
  for (; count > 0; count--) critical(nothing);
}

const hot = (count, run) => () => timeEach(count, run);

/** The event loop turns once inside each job and once after it. */
const turning = (count, protect) =>
  hot(count, async (left) => {
    for (; left > 0; left--) {
      await protect(turn);
      await turn();
    }
  });

/** One job, after so long that the handlers are gone. */
const rare = (protect) => async () => {
  await sleep(450);
  return turning(1, protect)();
};

// Node lists these as it lists connections, but they need no descriptor, of which a process may have few.
if (process.argv[2] === 'crowdedLoop') {
  for (let count = 0; count < 10_000; count++) createSocket('udp4');
}

serve({
  listeners: hot(200, (count) => {
    for (; count > 0; count--) ['on', 'off'].forEach(listen);
  }),
  outermost: hot(20_000, sections),
  nested: hot(200_000, (count) => critical(() => sections(count))),
  inLoop: hot(200_000, (count) => AtomicLoop.with(() => sections(count), { signals: SIGNALS })),
  inDefaultLoop: hot(200_000, (count) => AtomicLoop.with(() => sections(count))),

  bareTurns: turning(2000, (job) => job()),
  turningListeners: turning(500, withListeners),
  turningCritical: turning(2000, (job) => critical(job)),
  turningLoop: turning(2000, (job) => AtomicLoop.with(() => job())),
  crowdedLoop: turning(2000, (job) => AtomicLoop.with(() => job())),

  rareListeners: rare(withListeners),
  rareCritical: rare((job) => critical(job)),
});
