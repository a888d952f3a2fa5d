// Between the dispositions that users pass and the kinds and ids that the core keeps.
import { wrongType } from '../base/errors';
import type { SignalSet } from '../core/binding';
import { shared } from '../core/coexist/copies';
import { ActionKind, ReceiverKind } from '../core/enums';
import { wasRetired, type Handler, type SignalEvent } from '../core/events';
import { Receiver } from '../core/receiver';
import { SIG_DFL, SIG_IGN } from './constants';
import { currentMask, setMask } from './masks';

declare const opaque: unique symbol;

/** A handler of another addon, or of another thread. All you can do is pass it back. */
export interface NativeHandler {
  readonly [opaque]: true;
}

/** What a signal's action does. */
export type Disposition = Handler | typeof SIG_DFL | typeof SIG_IGN | NativeHandler;

export type Encoded = readonly [kind: ActionKind, id: number];

const state = shared('dispositions', () => ({
  /** This thread's handlers that are an action, or still have events waiting. */
  handlers: new Map<number, { handler: Handler; receiver: Receiver }>(),
  encodingOf: new WeakMap<object, Encoded>(),
  /** By id, so that another addon's handler compares equal to itself. */
  natives: new Map<number, NativeHandler>(),
}));

function runMasked(handler: Handler, mask: SignalSet, event: SignalEvent): void {
  const before = currentMask();
  setMask(before | mask);
  try {
    handler(event.signal, event);
  } finally {
    setMask(before); // as in C, this also undoes what the handler did to the mask
  }
}

/** Each setting of a handler gets a receiver, so queued events go to the one they arrived for. */
function register(handler: Handler, mask: SignalSet): number {
  const receiver: Receiver = new Receiver(ReceiverKind.Action, {
    onEvent(event) {
      const retired = wasRetired();
      try {
        receiver.inContext(() => {
          runMasked(handler, mask, event);
        });
      } finally {
        if (retired) forgetIfUnused(receiver.id);
      }
      return true;
    },
  });
  state.handlers.set(receiver.id, { handler, receiver });
  return receiver.id;
}

function forgetIfUnused(id: number): void {
  if (state.handlers.get(id)?.receiver.close()) state.handlers.delete(id);
}

/** Forgets the handlers that are no action any more and have no events waiting. */
export function forgetUnused(): void {
  for (const id of state.handlers.keys()) forgetIfUnused(id);
}

export function checkDisposition(name: string, value: unknown): Disposition {
  const valid =
    typeof value === 'function' ||
    value === SIG_DFL ||
    value === SIG_IGN ||
    state.encodingOf.has(value as object);
  if (!valid) throw wrongType(name, 'a function, SIG_DFL, SIG_IGN or a previous handler', value);
  return value as Disposition;
}

/** `mask` is what a function blocks while it runs. */
export function encode(disposition: Disposition, mask: SignalSet): Encoded {
  if (disposition === SIG_DFL) return [ActionKind.Default, 0];
  if (disposition === SIG_IGN) return [ActionKind.Ignore, 0];
  if (typeof disposition === 'function') return [ActionKind.Script, register(disposition, mask)];
  return state.encodingOf.get(disposition) as Encoded;
}

export function decode(kind: ActionKind, id: number): Disposition {
  if (kind === ActionKind.Default) return SIG_DFL;
  if (kind === ActionKind.Ignore) return SIG_IGN;
  const known =
    kind === ActionKind.Script ? state.handlers.get(id)?.handler : state.natives.get(id);
  if (known !== undefined) return known;

  const handler = Object.freeze({ [Symbol.toStringTag]: 'NativeHandler' }) as object;
  state.encodingOf.set(handler, [kind, id]);
  if (kind === ActionKind.Native) state.natives.set(id, handler as NativeHandler);
  return handler as NativeHandler;
}
