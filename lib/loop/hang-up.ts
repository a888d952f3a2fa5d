// When a terminal closes, reading it or leaving raw mode fails, often before the SIGHUP has come.
// The error is emitted on stdin, and readline emits it again where nobody listens. So a listener of
// ours would not keep it from cutting the step.
import { load } from '../core/builtins';
import { expectHangUp, isExpected } from '../core/coexist/broken-pipe';
import { shared } from '../core/coexist/copies';

function dropExpectedErrors(): true {
  const prototype = load.tty().ReadStream.prototype as NodeJS.EventEmitter;
  const inherited = Object.getPrototypeOf(prototype) as NodeJS.EventEmitter;
  prototype.emit = function (this: NodeJS.ReadStream, name, ...args: unknown[]) {
    if (name === 'error' && isExpected(args[0], this)) return false;
    return inherited.emit.call(this, name, ...args);
  };
  return true;
}

/** For a loop that takes SIGHUP and looks after the terminal. Returns what to call as it closes. */
export function surviveHangUp(): () => void {
  shared('hang-up', dropExpectedErrors); // it stays, for a spinner that is stopped after the loop
  return expectHangUp();
}
