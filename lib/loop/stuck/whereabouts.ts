// Saying where this thread is. The core takes the stack of a busy thread by itself, and needs
// JavaScript only for an idle one: native/loop/stuck/whereabouts.cc.
import { load } from '../../base/runtime';
import { native } from '../../core/binding';
import { shared } from '../../core/coexist/copies';
import { isMain } from '../../core/coexist/listeners';
import { ReceiverKind } from '../../core/enums';
import { eventLoop } from '../../core/keep-alive';
import type { Signals } from '../../core/names';
import { ownScript } from '../../core/own-file';
import { Receiver } from '../../core/receiver';
import { toCatchable } from '../../core/signal-set';
import { listOpenWork } from '../ending/open-work';

// The core tells the package's frames on a stack from the user's by the file of each copy.
native.addOwnScript(ownScript);

function answerIfAsked(): void {
  if (native.isAskedWhere()) native.answerIdle(listOpenWork());
}

/** From now on, the core can ask this thread where it is. */
export function prepareToAnswer(): void {
  shared('whereabouts', () => {
    native.allowInterrupts();
    native.nameThread(isMain ? 'the main thread' : `worker ${load.workerThreads().threadId}`);
    eventLoop.atMaintenance.add(answerIfAsked);
  });
}

/**
 * On each of these signals, writes this thread's JavaScript stack to stderr, even while it is stuck
 * in a loop. An idle thread says what it is waiting for. The process goes on, and is not kept alive.
 *
 * @example
 * printStackOn('QUIT'); // then press Ctrl-\, or run: kill -QUIT <pid>
 */
export function printStackOn(signals: Signals): Disposable & { close(): void } {
  const set = toCatchable(signals);
  prepareToAnswer();
  const receiver = new Receiver(ReceiverKind.Queue);
  native.printStackFor(receiver.id);
  receiver.open(set);
  const close = () => {
    receiver.close();
  };
  return { close, [Symbol.dispose]: close };
}
