// The verdict on a job's ending, as a table: no process is started.
import { expect, test } from 'vitest';

import { verdict, type Facts } from '../../../lib/base/verdict';

const EMPTY = 'empty event loop';
const failures = 'the error';
const [ASYNC, STUCK, CUT] = [/returned a promise/, /never will/, /not finished, and the exit/];

const TABLE: [Facts, (string | RegExp)[], number][] = [
  // Nothing has failed.
  [{ cause: 'exit', status: 0 }, [], 0],
  [{ cause: 'exit', status: 3, hasListenerHeard: true }, [], 3],
  [{ cause: EMPTY, status: 0, isPromisePending: true }, [], 0],
  [{ cause: 'lingerMs', status: 0 }, [], 0],

  // The program has not been given the error.
  [{ cause: 'exit', status: 0, failures, isWithheld: true }, [failures], 1],
  [{ cause: 'exit', status: 1, failures, isWithheld: true }, [failures], 1],
  [{ cause: 'exit', status: 3, failures, isWithheld: true }, [failures], 3],
  [{ cause: EMPTY, status: 0, failures, isWithheld: true }, [failures], 1],
  [{ cause: 'exit', status: 0, failures: '', isWithheld: true }, [], 0],
  [{ cause: 'held signal', status: 0, failures, isWithheld: true }, [failures], 1],

  // It has, after a signal.
  [{ cause: 'exit', status: 0, failures }, [], 0],
  [{ cause: 'exit', status: 0, failures, isPromisePending: true }, [], 0],
  [{ cause: 'exit', status: 0, failures, hasListenerHeard: true }, [failures], 1],
  [{ cause: 'exit', status: 1, failures, hasListenerHeard: true }, [], 1],
  [{ cause: 'exit', status: 143, failures, hasListenerHeard: true }, [failures], 143],
  [{ cause: EMPTY, status: 0, failures, hasListenerHeard: true }, [], 0],
  [{ cause: EMPTY, status: 0, failures, isPromisePending: true }, [failures], 1],
  [{ cause: EMPTY, status: 3, failures, isPromisePending: true }, [], 3],
  [{ cause: 'lingerMs', status: 0, failures }, [failures], 1],
  [{ cause: 'lingerMs', status: 3, failures }, [failures], 3],
  [{ cause: 'signal-exit', status: 0, failures }, [failures], 0],

  // An async onEnd has not settled.
  [{ cause: 'exit', status: 0, onEnds: ['called by the exit'] }, [ASYNC], 0],
  [{ cause: EMPTY, status: 0, onEnds: ['called by the exit'] }, [ASYNC], 0],
  [{ cause: 'exit', status: 0, onEnds: ['was under way'] }, [CUT], 0],
  [{ cause: EMPTY, status: 0, onEnds: ['was under way'] }, [STUCK], 1],
  [{ cause: EMPTY, status: 3, onEnds: ['was under way'] }, [STUCK], 3],
  [{ cause: 'exit', status: 0, onEnds: ['has called the exit'] }, [], 0],
  [{ cause: 'exit', status: 1, onEnds: ['has called the exit'] }, [CUT], 1],
  [{ cause: 'exit', status: 0, onEnds: ['has called the exit', 'was under way'] }, [CUT], 0],
  [
    { cause: EMPTY, status: 0, onEnds: ['was under way'], failures, isWithheld: true },
    [STUCK, failures],
    1,
  ],
  [
    { cause: 'exit', status: 0, onEnds: ['has called the exit'], failures, isWithheld: true },
    [failures],
    1,
  ],

  // A clean-up has thrown during the exit.
  [{ cause: 'exit', status: 0, hasThrown: true }, [], 1],
  [{ cause: 'exit', status: 3, hasThrown: true }, [], 3],
];

test.each(TABLE)('%j', (facts, lines, status) => {
  expect(verdict(facts)).toEqual({
    lines: lines.map((line) => expect.stringMatching(line)),
    status,
  });
});
