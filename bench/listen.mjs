// For latency.mjs: reports the monotonic clock, which all processes share, on each SIGUSR2.
import { writeSync } from 'node:fs';

const report = () => writeSync(1, BigInt64Array.of(process.hrtime.bigint()));

const way = process.argv[2];
if (way === 'listener') process.on('SIGUSR2', report);
else (await import('sigaction'))[way]('SIGUSR2', report);
process.stdin.resume();
report();
