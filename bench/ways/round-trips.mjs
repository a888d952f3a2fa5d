// The process signals itself from `setImmediate`, and the callback starts the next trip.
import { serve } from '../apart.mjs';
import { timeEach } from '../measure.mjs';

let [left, done] = [0, undefined];
const send = () => process.kill(process.pid, 'SIGUSR2');
const next = () => (left-- > 0 ? setImmediate(send) : done());

if (process.argv[2] === 'listener') process.on('SIGUSR2', next);
else (await import('sigaction')).bsdSignal('SIGUSR2', next);

const trips = () =>
  timeEach(20_000, (count) => new Promise((resolve) => next(([left, done] = [count, resolve]))));

serve({ listener: trips, bsdSignal: trips });
