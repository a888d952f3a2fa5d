// A checkpoint's bytes. docs/checkpoints.md describes the format, which is a promise to users.
import { withCode } from '../base/errors';
import { isNode, load, usersProcess } from '../base/runtime';
import { checkState, LARGEST_BYTES, tooLarge } from './state';

const NAME = 'sigaction-checkpoint';
const VERSION = 1;
const RUNTIME = isNode ? 'node' : 'bun' in usersProcess.versions ? 'bun' : 'deno';

/** No first line is longer. */
export const LONGEST_LINE = 256;

export interface Contents {
  job: unknown;
  state: unknown;
}

/** What is serialized. `bare` lists the objects in the other two that have no prototype. */
interface Envelope extends Contents {
  bare: object[];
}

export function refusal(code: string, path: string, problem: string, cause?: unknown): Error {
  const message = `The checkpoint ${path} ${problem}`;
  return Object.assign(new Error(message, cause === undefined ? {} : { cause }), { code, path });
}

export function damaged(path: string, problem: string): Error {
  const advice = 'It was left as it is. Restore it, use another path, or delete it to start again.';
  return refusal('ERR_CHECKPOINT_DAMAGED', path, `${problem}. ${advice}`);
}

function foreign(path: string, writer: string, cause?: unknown): Error {
  const problem = `was written by ${writer}, and was left as it is. Resume it with that, or delete it to start again.`;
  return refusal('ERR_CHECKPOINT_VERSION', path, problem, cause);
}

const sha256 = (bytes: Buffer) => load.crypto().createHash('sha256').update(bytes).digest('hex');

function serialize({ job, state }: Contents): Buffer {
  const bare = checkState('job', job).bare.concat(checkState('state', state).bare);
  let bytes;
  try {
    bytes = load.v8().serialize({ job, state, bare } satisfies Envelope);
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    if (code === 'ERR_BUFFER_TOO_LARGE') throw tooLarge('state', cause);
    throw withCode(
      new TypeError(`Cannot save state: ${message}`, { cause }),
      'ERR_INVALID_ARG_TYPE',
    );
  }
  if (bytes.length > LARGEST_BYTES) throw tooLarge('state');
  return bytes;
}

/** Node's own deserializer gives a view on the whole file, whose `buffer` has other bytes in it. */
function withOwnBuffer(view: NodeJS.TypedArray): NodeJS.TypedArray {
  return Buffer.isBuffer(view) ? Buffer.from(new Uint8Array(view).buffer) : view.slice();
}

function readEnvelope(bytes: Buffer): unknown {
  const v8 = load.v8();
  if (RUNTIME === 'bun') return v8.deserialize(bytes); // it has no deserializer to extend
  const deserializer = new v8.DefaultDeserializer(bytes);
  const hooks = deserializer as unknown as { _readHostObject(): NodeJS.TypedArray };
  const readView = hooks._readHostObject.bind(deserializer);
  hooks._readHostObject = () => withOwnBuffer(readView());
  deserializer.readHeader();
  return deserializer.readValue();
}

function deserialize(bytes: Buffer): Contents {
  const { job, state, bare } = readEnvelope(bytes) as Envelope;
  for (const object of bare) Object.setPrototypeOf(object, null);
  return { job, state };
}

/** The job as a file would give it back. */
export function copyOfJob(job: unknown): unknown {
  return deserialize(serialize({ job, state: null })).job;
}

/** The file's first line, and the rest. */
export function encode(contents: Contents): [Buffer, Buffer] {
  const bytes = serialize(contents);
  return [Buffer.from(`${NAME} ${VERSION} ${RUNTIME} ${sha256(bytes)}\n`), bytes];
}

/** Checks the file's first line, which `start` holds. Returns its length, and the hash that it gives. */
export function readFirstLine(path: string, start: Buffer): { length: number; hash: string } {
  const text = start.toString('latin1');
  if (text === '') throw damaged(path, 'is damaged: it is empty');
  if (!`${NAME} `.startsWith(text.slice(0, NAME.length + 1))) {
    throw damaged(path, 'is damaged, or is no checkpoint at all');
  }
  const version = Number(/^\S+ ([1-9]\d*) /.exec(text)?.[1]);
  if (version > VERSION) throw foreign(path, `a newer release of sigaction, in format ${version}`);
  const [line, runtime, hash] = /^\S+ 1 ([a-z]+) ([\da-f]{64})\n/.exec(text) ?? [];
  if (line === undefined || hash === undefined) throw damaged(path, 'is damaged in its first line');
  if (runtime !== RUNTIME) throw foreign(path, `another runtime, "${String(runtime)}"`);
  return { length: line.length, hash };
}

/** `bytes` is what follows the first line. */
export function decode(path: string, hash: string, bytes: Buffer): Contents {
  if (sha256(bytes) !== hash) throw damaged(path, 'is damaged: it has been cut or changed');
  try {
    return deserialize(bytes);
  } catch (cause) {
    throw foreign(path, `a newer version of ${RUNTIME}`, cause);
  }
}
