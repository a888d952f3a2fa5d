// `loop.interactive`: for the length of one call, the terminal is as in plain Node.
import { AsyncLocalStorage } from 'node:async_hooks';

import { native } from '../../core/binding';
import { shared } from '../../core/coexist/copies';
import { withRepair } from '../../core/repair';
import { withCleanUp } from '../clean-up';
import { divertChildren } from '../processes/children';
import type { Ending, Outcome } from '../processes/spawns';
import { suspendCtrlC } from './raw-mode';

/** One call of `interactive`, with the keys under which its children have borrowed Ctrl-C. */
type Call = Set<number>;

const state = shared('interactive', () => ({
  open: new Set<Call>(),
  context: undefined as AsyncLocalStorage<Call[]> | undefined,
  lastKey: 0,
}));

function startBorrower(call: Call, start: () => Outcome): Outcome {
  const key = ++state.lastKey;
  const takeBack = ({ status, signal }: Ending) => {
    call.delete(key);
    // ssh catches Ctrl-C, and exits with 255.
    native.takeBackCtrlC(key, signal === 'SIGINT' || status === 130 || status === 255);
  };
  call.add(key);
  native.lendCtrlC(key, 0);
  let outcome: Outcome | undefined;
  try {
    return (outcome = start());
  } finally {
    if (outcome?.child?.pid === undefined) {
      takeBack(outcome !== undefined && 'ending' in outcome ? outcome.ending : {});
    } else {
      native.lendCtrlC(key, outcome.child.pid);
      outcome.child.prependOnceListener('exit', (status, signal) => {
        takeBack({ status, signal });
      });
    }
  }
}

// A timer that `fn` has left behind keeps its context, so the call must still be open too.
function startIfInteractive(start: () => Outcome): Outcome | undefined {
  const call = state.context?.getStore()?.find((each) => state.open.has(each));
  return call && startBorrower(call, start);
}

export function interactive<T>(fn: () => T): T {
  const context = (state.context ??= new AsyncLocalStorage());
  const call: Call = new Set();
  const undo: (() => void)[] = [];
  const end = () => {
    for (const key of call) native.takeBackCtrlC(key, false);
    for (let step; (step = undo.pop());) step();
    state.open.delete(call);
    if (state.open.size === 0) context.disable(); // while enabled, it slows every promise
  };
  return withRepair(end, (done) => {
    try {
      return withCleanUp(() => {
        state.open.add(call);
        divertChildren(startIfInteractive);
        undo.push(suspendCtrlC());
        const outer = (context.getStore() ?? []).filter((each) => state.open.has(each));
        return context.run([...outer, call], fn);
      }, end);
    } finally {
      done();
    }
  });
}
