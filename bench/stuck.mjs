// `loop.cancellable`, and what `report` adds to a death by the deadline.
import { spawn } from 'node:child_process';
import { once } from 'node:events';

import { root } from '../scripts/shared.mjs';
import { apart } from './apart.mjs';
import { milliseconds, nanoseconds, sideBySide } from './measure.mjs';

/** A row whose target is to add at most `limit` nanoseconds. */
const addsRow = (what, ours, beside, theirs, limit, show) => ({
  what,
  ours: show(ours),
  beside,
  theirs: show(theirs),
  result: `${show(ours - theirs)} more`,
  target: `at most ${show(limit)} more`,
  met: ours - theirs <= limit,
});

/** From SIGTERM to the end of a process that is blocked in a read, and so never answers. */
const timeToDie = (report) => async () => {
  const program = `const fs = require('node:fs');
    new (require('sigaction').AtomicLoop)({ deadlineMs: 10, report: ${report} });
    fs.writeSync(1, 'ready');
    fs.readSync(0, Buffer.alloc(1));`;
  const stdio = ['pipe', 'pipe', 'ignore'];
  const child = spawn(process.execPath, ['-e', program], { cwd: root, stdio });
  await once(child.stdout, 'data');
  const sentAt = performance.now();
  child.kill('SIGTERM');
  await once(child, 'exit');
  return (performance.now() - sentAt) * 1e6;
};

export async function stuckRows() {
  const { direct, cancellable } = await apart(21, 'stuck.mjs', ['direct', 'cancellable']);
  const { polled, abandoned } = await apart(101, 'stuck.mjs', ['polled', 'abandoned']);
  const { on, off } = await sideBySide(5, { on: timeToDie(true), off: timeToDie(false) });
  return [
    addsRow('`loop.cancellable(fn)`', cancellable, '`fn()`', direct, 2000, nanoseconds),
    {
      ...addsRow(
        'abandoning a busy loop',
        abandoned,
        'polling `cancelled`',
        polled,
        5e6,
        milliseconds,
      ),
      target: 'within 5 ms',
      met: abandoned <= 5e6,
    },
    addsRow('death in a native call, with `report`', on, 'without', off, 200e6, milliseconds),
  ];
}
