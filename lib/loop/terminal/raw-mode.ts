// JavaScript's part of `ctrlC: 'signal'`. The core notices raw mode within moments, whoever sets it.
// Nearly everyone does so through `setRawMode`, and wrapping that method closes the gap.
import type * as tty from 'node:tty';

import { nextTurn } from '../../base/clock';
import { load } from '../../base/runtime';
import { native } from '../../core/binding';
import { pipeGuard } from '../../core/coexist/broken-pipe';
import { shared } from '../../core/coexist/copies';
import { isMain } from '../../core/coexist/listeners';
import { eventLoop } from '../../core/keep-alive';
import { handOverKey, noteRawMode } from './prompts';

type SetRawMode = tty.ReadStream['setRawMode'];

const state = shared('ctrl-c', () => ({ loops: 0, unwrap: (): void => undefined }));

/** Until the result is called, Ctrl-C is a key in raw mode, whatever loops are open. */
export function suspendCtrlC(): () => void {
  native.suspendCtrlC(true);
  return () => {
    native.suspendCtrlC(false);
  };
}

function wrap(): () => void {
  const { ReadStream } = load.tty();
  const prototype = ReadStream.prototype as { setRawMode: SetRawMode };
  const original = prototype.setRawMode;
  function setRawMode(this: tty.ReadStream, mode: boolean): tty.ReadStream {
    if (isMain) noteRawMode(this, mode);
    // Raw mode that is set twice changes nothing, and Ctrl-C should not be off even for an instant.
    if (this.isRaw && mode) return original.call(this, mode);
    const resume = suspendCtrlC();
    try {
      return original.call(this, mode);
    } finally {
      resume();
    }
  }
  prototype.setRawMode = setRawMode;
  if (isMain) eventLoop.atMaintenance.add(handOverKey);
  return () => {
    eventLoop.atMaintenance.delete(handOverKey);
    // If somebody has wrapped our wrapper, it stays, and does no harm.
    if (prototype.setRawMode === setRawMode) prototype.setRawMode = original;
  };
}

/** Keeps Ctrl-C a signal when a stream is put in raw mode. Returns the way to undo that. */
export function watchRawMode(): () => void {
  if (state.loops++ === 0) state.unwrap = wrap();
  const release = () => {
    if (--state.loops === 0) state.unwrap();
  };
  return () => {
    // A key that was typed in a synchronous loop is handed over when the event loop turns.
    if (isMain && native.isKeyWaiting()) void nextTurn().then(handOverKey).then(release);
    else release();
  };
}

// When a terminal closes, reading it or leaving raw mode fails, often before the SIGHUP has come.
// The error is emitted on stdin, and readline emits it again where nobody listens. So a listener of
// ours would not keep it from cutting the step.
function dropExpectedErrors(): true {
  const prototype = load.tty().ReadStream.prototype as NodeJS.EventEmitter;
  const inherited = Object.getPrototypeOf(prototype) as NodeJS.EventEmitter;
  const wrapped = Object.hasOwn(prototype, 'emit')
    ? { emit: Reflect.get(prototype, 'emit') }
    : inherited;
  prototype.emit = function (this: NodeJS.ReadStream, name, ...args: unknown[]) {
    if (name === 'error' && pipeGuard.isExpected(args[0], this)) return false;
    return wrapped.emit.call(this, name, ...args);
  };
  return true;
}

/** For a loop that takes SIGHUP and has a terminal. Returns what to call as it closes. */
export function surviveHangUp(): () => void {
  shared('hang-up', dropExpectedErrors); // for good, because of a spinner that is stopped after the loop
  return pipeGuard.expectHangUp();
}
