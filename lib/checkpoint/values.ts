// Turns values into bytes and back, with V8's serializer.
import { types } from 'node:util';
import type { Deserializer, Serializer } from 'node:v8';

import { withCode } from '../base/errors';
import { isNode, load, usersProcess } from '../base/runtime';
import { ArraysToSave, CLASSES, type Layout, type LoadedArrays } from './arrays';
import { codeOf, foreign } from './errors';
import { LargeMap } from './large-map';
import type { Bytes } from './parts';
import { checkState, LARGEST_BYTES, tooLarge } from './state';

export const RUNTIME = isNode ? 'node' : 'bun' in usersProcess.versions ? 'bun' : 'deno';

/** Bun has no serializer to extend, so there the arrays stay among the other values. */
const HAS_HOOKS = RUNTIME !== 'bun';

/** The hooks that Node documents for classes that extend its serializers. */
interface WriteHooks extends Serializer {
  _setTreatArrayBufferViewsAsHostObjects(flag: boolean): void;
  _writeHostObject(object: object): void;
}
interface ReadHooks extends Deserializer {
  _readHostObject(): NodeJS.TypedArray;
}

/** `bare` lists the objects in the other properties that have no prototype. */
interface Envelope {
  bare?: object[];
}

function serializing(name: string, serialize: () => Buffer): Buffer {
  let bytes;
  try {
    bytes = serialize();
  } catch (cause) {
    if (codeOf(cause) === 'ERR_BUFFER_TOO_LARGE') throw tooLarge(name, cause);
    const error = new TypeError(`Cannot save ${name}: ${(cause as Error).message}`, { cause });
    throw withCode(error, 'ERR_INVALID_ARG_TYPE');
  }
  if (bytes.length > LARGEST_BYTES) throw tooLarge(name);
  return bytes;
}

/** The job, and `more` beside it, with any typed arrays among the other values. */
export function serializeJob(path: string, job: unknown, more: object = {}): Buffer {
  const { bare } = checkState(path, 'job', job);
  return serializing('job', () => load.v8().serialize({ job, ...more, bare }));
}

export interface SerializedState {
  layout: Buffer;
  /** The state, with a number in place of each array. */
  values: Buffer;
  /** The arrays' memory, which has not been copied. */
  arrays: Iterable<Bytes>;
}

/** The arrays that a serializer has left out: each buffer with its block, and each view at its id. */
interface LeftOut {
  held: LargeMap<ArrayBuffer, number>;
  views: NodeJS.TypedArray[];
}

function serializeApart(
  envelope: Envelope,
  buffers: ArrayBuffer[],
  { held, views }: LeftOut,
): Buffer {
  const serializer = new (load.v8().Serializer)() as WriteHooks;
  serializer._setTreatArrayBufferViewsAsHostObjects(true);
  serializer._writeHostObject = (view) => {
    // A getter may give the serializer something other than it gave the check.
    if (!types.isTypedArray(view) || !CLASSES.includes(view[Symbol.toStringTag])) {
      throw new Error('it has changed during the save.');
    }
    serializer.writeUint32(views.push(view) - 1);
  };
  for (const buffer of buffers) {
    if (held.get(buffer) === undefined)
      serializer.transferArrayBuffer(held.add(buffer, held.size), buffer);
  }
  serializer.writeHeader();
  serializer.writeValue(envelope);
  return serializer.releaseBuffer();
}

export function serializeState(path: string, state: unknown): SerializedState {
  const { bare, buffers } = checkState(path, 'state', state);
  const [v8, envelope] = [load.v8(), { state, bare }];
  const leftOut: LeftOut = { held: new LargeMap(), views: [] };
  const values = serializing('state', () =>
    HAS_HOOKS ? serializeApart(envelope, buffers, leftOut) : v8.serialize(envelope),
  );
  const arrays = new ArraysToSave(leftOut.held, leftOut.views);
  return { layout: serializing('state', () => v8.serialize(arrays.layout)), values, arrays };
}

function read(path: string, bytes: Buffer, prepare: (deserializer: ReadHooks) => void): unknown {
  const v8 = load.v8();
  let envelope;
  if (HAS_HOOKS) {
    // The second byte is the version of V8's own format, which reads only older ones.
    const isNewer = (bytes[1] ?? 0) > (v8.serialize(null)[1] ?? 0);
    if (isNewer) throw foreign(path, `a newer version of ${RUNTIME}`);
    const deserializer = new v8.DefaultDeserializer(bytes) as ReadHooks;
    prepare(deserializer);
    deserializer.readHeader();
    envelope = deserializer.readValue() as Envelope;
  } else envelope = v8.deserialize(bytes) as Envelope;
  for (const object of envelope.bare ?? []) Object.setPrototypeOf(object, null);
  return envelope;
}

/** Node's own deserializer gives a view on all of `bytes`, so its `buffer` has other values in it. */
function withOwnBuffer(view: NodeJS.TypedArray): NodeJS.TypedArray {
  return Buffer.isBuffer(view) ? Buffer.from(new Uint8Array(view).buffer) : view.slice();
}

/** Reads an object whose typed arrays are among its other values. */
export function deserialize(path: string, bytes: Buffer): unknown {
  return read(path, bytes, (deserializer) => {
    const readView = deserializer._readHostObject.bind(deserializer);
    deserializer._readHostObject = () => withOwnBuffer(readView());
  });
}

export const deserializeLayout = (path: string, bytes: Buffer) =>
  deserialize(path, bytes) as Layout;

export function deserializeState(path: string, values: Buffer, arrays: LoadedArrays): unknown {
  const envelope = read(path, values, (deserializer) => {
    deserializer._readHostObject = () => arrays.view(deserializer.readUint32());
    for (const [block, buffer] of arrays.heldBuffers()) {
      deserializer.transferArrayBuffer(block, buffer);
    }
  });
  return (envelope as { state: unknown }).state;
}
