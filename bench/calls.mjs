// The calls of C that a program may make in a loop, each beside the same call in bench/calls.c.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';

import { root, run } from '../scripts/shared.mjs';
import { apart } from './apart.mjs';
import { ratioRow } from './measure.mjs';

// What is timed, its way here, the most that it may take beside C, and its way in C if that differs.
const CALLS = [
  ['`sigpending()` with nothing new', 'pending', 0.5],
  ['`sigprocmask`, block and restore two signals', 'blockTwo', 3],
  ['`sigprocmask`, block and restore a full set', 'blockAll', 15],
  ['`sigprocmask`, query', 'queryMask'],
  ['`pthreadSigmask`, block and restore', 'blockInThread', undefined, 'blockTwo'],
  ['`sigblock` and `sigsetmask`', 'blockAsBsd', undefined, 'blockTwo'],
  ['`bsdSignal`, set and restore', 'setHandler', 8],
  ['`sigaction`, set and restore', 'setAction'],
  ['`sigaction`, query', 'queryAction'],
  ['`raise`, with its handler', 'raise'],
  ['`kill` with signal 0', 'check'],
  ['`alarm`', 'alarm'],
  ['`getitimer`', 'getTimer'],
  ['`sigaddset`, `sigismember` and `sigdelset`', 'changeSet'],
  ...(process.platform === 'linux' ? [['`sigwait` with a timeout of 0', 'poll']] : []),
];

export async function callRows() {
  mkdirSync(join(root, '.cache'), { recursive: true });
  run('cc', ['-O2', 'bench/calls.c', '-o', '.cache/calls']);
  const program = spawn(join(root, '.cache/calls'), { stdio: ['pipe', 'pipe', 'inherit'] });
  const rows = [];
  for (const [what, way, limit, wayInC = way] of CALLS) {
    const inC = async () => {
      program.stdin.write(`${wayInC}\n`);
      return Number(await once(program.stdout, 'data'));
    };
    const times = await apart(21, 'calls.mjs', [way], { inC });
    rows.push(ratioRow(what, times[way], 'the same in C', times.inC, limit));
  }
  program.stdin.end();
  return rows;
}
