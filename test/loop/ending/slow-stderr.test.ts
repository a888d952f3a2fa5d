// The addon's lines are written by a thread of their own. The process must not end before that thread's turn.
import { expect, test } from 'vitest';

import { needsStrace } from '../../support/checkpoint';
import { inBash, start } from '../../support/child';

/** Each write to stderr is held up for 50 ms, in whichever thread makes it. */
const withSlowStderr = inBash(`log="$TEST_FOLDER/stderr"
  exec strace -f -qqq -o /dev/null -P "$log" -e inject=write:delay_enter=50000 "$@" 2>"$log"`);

/** The signal comes while `onEnd` keeps the body's error from the program, so the addon tells it. */
const job = ({ AtomicLoop, raise, codeOf, data }) => {
  const onEnd = () => {
    raise('TERM');
    if (data === 'onEnd exits') process.exit();
  };
  process.on('SIGTERM', Boolean);
  codeOf(() => AtomicLoop.with(() => JSON.parse('{'), { onEnd }));
  if (data === 'another signal kills it') raise('USR2');
};

test.for([
  ['the program ends', 1],
  ['onEnd exits', 1],
  ['another signal kills it', 'SIGUSR2'],
])("a failure's line is written though %s at once", async ([data, end], context) => {
  needsStrace(context);
  const child = start(job, { command: withSlowStderr, data });
  await child.ends([], end);
  expect(child.read('stderr')).toMatch(/^sigaction: the job has failed: SyntaxError.*\n$/);
});

test.for([
  ['an exit', true, 3],
  ['the signal that its loop has held', false, 'SIGTERM'],
])(
  "a worker's failure is written before %s ends the process",
  async ([, listens, end], context) => {
    needsStrace(context);
    const failing = ({ AtomicLoop, raise, post, until }) => {
      const onEnd = () => {
        raise('TERM');
        post('signalled');
        until(() => false);
      };
      AtomicLoop.with(() => JSON.parse('{'), { onEnd });
    };
    const child = start(
      ({ worker, data }) => {
        if (data.listens) process.on('SIGTERM', Boolean);
        worker(data.failing).on('message', () => process.exit(3));
      },
      { command: withSlowStderr, data: { failing: String(failing), listens } },
    );
    await child.ends([], end);
    expect(child.read('stderr')).toMatch(/^sigaction: the job has failed: SyntaxError.*\n$/);
  },
);
