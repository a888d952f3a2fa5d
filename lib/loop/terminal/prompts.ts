// Under `ctrlC: 'signal'` the terminal turns Ctrl-C into a signal, so no prompt reads it. This gives
// the key to a prompt all the same, and keeps a spinner's answer to it from cutting the step.
import type { ReadStream } from 'node:tty';

import { nextTurn } from '../../base/clock';
import { process, usersProcess } from '../../base/runtime';
import { native } from '../../core/binding';
import { shared } from '../../core/coexist/copies';
import { signalNumber } from '../../core/names';

const state = shared('prompts', () => ({
  /** The terminal streams that were put in raw mode while a loop was open. */
  raw: new Set<ReadStream>(),
  keyWasHanded: false,
  /** The stream that has had the key in this turn of the event loop. */
  justHandedTo: undefined as ReadStream | undefined,
  /** That stream has then left raw mode, as a cancelled prompt does and a spinner does not. */
  promptHasClosed: false,
}));

/** A reader has come or gone, so a key that was typed before is not for whoever reads now. */
export function noteRawMode(stream: ReadStream, isRaw: boolean): void {
  state.raw[isRaw ? 'add' : 'delete'](stream);
  state.promptHasClosed ||= !isRaw && stream === state.justHandedTo;
  native.takeKey(false);
}

function isReading(stream: ReadStream): boolean {
  const isRead = stream.readableFlowing === true || stream.listenerCount('readable') > 0;
  return stream.isRaw && stream.readable && isRead;
}

type Method = (...args: unknown[]) => unknown;

/** Replaces a method of `process`. Returns the way to undo that. */
function replace(name: string, by: (original: Method) => Method): () => void {
  const own = Object.getOwnPropertyDescriptor(usersProcess, name);
  Reflect.set(
    usersProcess,
    name,
    by((Reflect.get(usersProcess, name) as Method).bind(usersProcess)),
  );
  return () => {
    if (own === undefined) Reflect.deleteProperty(usersProcess, name);
    else Reflect.defineProperty(usersProcess, name, own);
  };
}

/** In an async listener, the error that `process.exit` throws is a rejection that nobody handles. */
function ignoreIfUncaught(expected: Error): void {
  const monitor = (error: unknown) => {
    if (error === expected) process.once('uncaughtException', () => undefined);
  };
  process.on('uncaughtExceptionMonitor', monitor);
  void nextTurn().then(() => process.off('uncaughtExceptionMonitor', monitor));
}

/**
 * Runs `listeners`, for which `process.exit` throws, and a SIGINT for this process does nothing,
 * since the real one has come. Returns whether they tried to exit.
 */
function withoutExit(listeners: () => void): boolean {
  let refusal: Error | undefined;
  const isInt = (signal: unknown) => signal === 'SIGINT' || signal === signalNumber('SIGINT');
  const undo = [
    replace('exit', () => () => {
      throw (refusal ??= new Error('process.exit() on Ctrl-C would cut the step of an AtomicLoop'));
    }),
    replace(
      'kill',
      (kill) => (pid, signal) => (pid === process.pid && isInt(signal)) || kill(pid, signal),
    ),
    replace(
      'emit',
      (emit) =>
        (name, ...args) =>
          name === 'SIGINT' || emit(name, ...args),
    ),
  ];
  let failure;
  try {
    listeners();
  } catch (error) {
    if (error !== refusal) failure = { error };
  }
  for (const restore of undo) restore();
  if (refusal !== undefined) ignoreIfUncaught(refusal);
  if (failure !== undefined) native.reportUncaught(failure.error);
  return refusal !== undefined;
}

/** Gives the key to its listeners. An error that they make has this function on its stack. */
function sigactionTypesCtrlC(reader: ReadStream): void {
  const { stackTraceLimit } = Error;
  Reflect.set(Error, 'stackTraceLimit', Math.max(stackTraceLimit, 100)); // `Error` may be frozen
  try {
    reader.push(Buffer.of(3));
    // A stream may put off its listeners to a later tick, when `process.exit` works again.
    if (reader.listenerCount('readable') > 0) reader.emit('readable');
    else if (reader.readableLength > 0) reader.read();
  } finally {
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  }
}

function wasMadeOnKey(error: unknown): boolean {
  const { stack } = Object(error) as { stack?: unknown };
  return typeof stack === 'string' && stack.includes(`at ${sigactionTypesCtrlC.name} `);
}

/** On the event loop: hands over a Ctrl-C that was typed, if its reader is still reading. */
export function handOverKey(): void {
  if (!native.isKeyWaiting()) return;
  const reader = [...state.raw].findLast(isReading) ?? [process.stdin].find(isReading);
  native.takeKey(reader !== undefined);
  if (reader === undefined) return;
  state.keyWasHanded = true;
  state.justHandedTo = reader;
  void nextTurn().then(() => (state.justHandedTo = undefined));
  const triedToExit = withoutExit(() => {
    sigactionTypesCtrlC(reader);
  });
  // A prompt that counted on the exit is still open, and Enter must not confirm it.
  if (triedToExit) reader.pause();
}

/** Whether this is how a prompt rejects on the Ctrl-C that it was handed. */
export function isPromptCancellation(error: unknown): boolean {
  if (!state.keyWasHanded) return false;
  if (error === '' || error === undefined) return state.promptHasClosed; // enquirer
  const { name, message, cause } = Object(error) as Partial<Error>;
  if (name === 'ExitPromptError') return true; // @inquirer/prompts
  if (name !== 'AbortError') return false;
  // readline rejects with this, or with an error around the reason that a listener of the key has given.
  return message === 'Aborted with Ctrl+C' || wasMadeOnKey(error) || wasMadeOnKey(cause);
}
