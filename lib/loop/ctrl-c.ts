// JavaScript's part of `ctrlC: 'signal'`. The core notices raw mode within moments, whoever sets it.
// Nearly everyone does so through `setRawMode`, and wrapping that leaves no such moments.
import type * as tty from 'node:tty';

import { native } from '../core/binding';
import { load } from '../core/builtins';
import { shared } from '../core/coexist/copies';

type SetRawMode = tty.ReadStream['setRawMode'];

const state = shared('ctrl-c', () => ({ loops: 0, unwrap: (): void => undefined }));

function wrap(): () => void {
  const { ReadStream } = load.tty();
  const prototype = ReadStream.prototype as { setRawMode: SetRawMode };
  const original = prototype.setRawMode;
  function setRawMode(this: tty.ReadStream, mode: boolean): tty.ReadStream {
    // Setting the mode that it has changes nothing, and Ctrl-C should not be off even for an instant.
    if (this.isRaw && mode) return original.call(this, mode);
    native.changingTerminalMode(true);
    try {
      return original.call(this, mode);
    } finally {
      native.changingTerminalMode(false);
    }
  }
  prototype.setRawMode = setRawMode;
  return () => {
    // If somebody has wrapped ours, it stays, and does no harm.
    if (prototype.setRawMode === setRawMode) prototype.setRawMode = original;
  };
}

/** Returns the way to undo it. */
export function watchRawMode(): () => void {
  if (state.loops++ === 0) state.unwrap = wrap();
  return () => {
    if (--state.loops === 0) state.unwrap();
  };
}
