// From another process's kill(2) to the first line of the callback, in an idle process.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';

import { root, run } from '../scripts/shared.mjs';
import { apart } from './apart.mjs';
import { digits, ratioRow, sideBySide } from './measure.mjs';

function commands() {
  const listen = (way) => [process.execPath, join(root, 'bench/listen.mjs'), way];
  const ways = {
    listener: listen('listener'),
    watchSignals: listen('watchSignals'),
    bsdSignal: listen('bsdSignal'),
  };
  if (process.platform !== 'linux') return ways; // on macOS, Node reads another clock than floor.c
  mkdirSync(join(root, '.cache'), { recursive: true });
  run('cc', ['-O2', 'bench/floor.c', '-o', '.cache/floor']);
  return { ...ways, floor: [join(root, '.cache/floor')] };
}

export async function latencyRows() {
  const children = [];
  const samplers = {};
  for (const [way, [command, ...args]] of Object.entries(commands())) {
    const child = spawn(command, args, { stdio: ['pipe', 'pipe', 'inherit'] });
    await once(child.stdout, 'data');
    children.push(child);
    samplers[way] = async () => {
      const sentAt = process.hrtime.bigint();
      child.kill('SIGUSR2');
      const [reply] = await once(child.stdout, 'data');
      return Number(reply.readBigInt64LE() - sentAt) / 1000;
    };
  }
  await sideBySide(10_000, samplers); // until the JIT has compiled them all
  const { listener, ...others } = await sideBySide(20_001, samplers);
  for (const child of children) child.stdin.end();

  return Object.entries(others).map(([way, time]) => ({
    what: way === 'floor' ? 'signal to a C handler, the floor' : `signal to callback, \`${way}\``,
    ours: `${digits(time)} µs`,
    beside: '`process.on`',
    theirs: `${digits(listener)} µs`,
    result: `${(time / listener).toFixed(2)} of its time`,
    ...(way !== 'floor' && { target: 'at most 1.6×', met: time <= 1.6 * listener }),
  }));
}

export async function roundTripRows() {
  const { listener, bsdSignal } = await apart(21, 'round-trips.mjs', ['listener', 'bsdSignal']);
  return [ratioRow('a round trip through `bsdSignal`', bsdSignal, '`process.on`', listener, 1.4)];
}
