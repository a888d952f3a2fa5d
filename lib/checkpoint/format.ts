// A checkpoint's bytes. docs/checkpoint-files.md describes each format, which is a promise to users.
import fs from 'node:fs';
import { dirname, resolve } from 'node:path';

import { LoadedArrays } from './arrays';
import { damaged, foreign } from './errors';
import { readAt } from './files';
import { DIGEST_BYTES, hashOf, PartReader, PartWriter, type Bytes } from './parts';
import { LARGEST_BYTES } from './state';
import {
  deserialize,
  deserializeLayout,
  deserializeState,
  RUNTIME,
  serializeJob,
  type SerializedState,
} from './values';

const NAME = 'sigaction-checkpoint';
const VERSION = 2;

/** No first line is longer. */
const LONGEST_LINE = 256;

/** What follows the runtime's name in the first line, in each format. */
const FIELDS = [/^[\da-f]{64}$/, /^\d+ \d+ \d+ \d+$/];

/** V8 writes numbers, two-byte strings and typed arrays as they lie in memory. */
const BYTE_ORDER = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1 ? 'LE' : 'BE';

const CHANGED = 'is damaged: it has been cut or changed';

/** An output as it was at a save. `path` is relative to the checkpoint's folder. */
export interface OutputRecord {
  path: string;
  size: number;
  /** The SHA-256 of the output's last bytes, in hexadecimal. */
  tail: string;
  /** Only on PATH.done. An earlier release let a program's own output have that name. */
  holdsMarks?: true;
}

export interface Head {
  job: unknown;
  outputs: OutputRecord[];
}

/** A checkpoint's file, of which only the head has been checked so far. Call one of its methods, once. */
export interface Reading extends Head {
  /** False for a file that only notes the outputs of a job that has not saved yet. */
  hasState: boolean;
  /** Checks the rest of the file, in little memory. */
  check(): void;
  readState(): unknown;
}

/** PATH.done goes by the checkpoint's present name, so that a copy never cuts the original's. */
export const pathOfOutput = (checkpoint: string, record: OutputRecord): string =>
  record.holdsMarks ? `${checkpoint}.done` : resolve(dirname(checkpoint), record.path);

const sum = (numbers: number[]) => numbers.reduce((total, number) => total + number, 0);

function lengthOf(part: Iterable<Bytes>): number {
  let length = 0;
  for (const { byteLength } of part) length += byteLength;
  return length;
}

/** Returns a function that writes the file, and gives its last digest. It may be called again. */
export function encode(path: string, { job, outputs }: Head, state?: SerializedState) {
  const head = serializeJob(path, job, { outputs, byteOrder: BYTE_ORDER });
  const parts: Iterable<Bytes>[] = state
    ? [[head], [state.layout], [state.values], state.arrays]
    : [[head], [], [], []];
  const lengths = parts.map((part) => lengthOf(part));
  const line = Buffer.from(`${NAME} ${VERSION} ${RUNTIME} ${lengths.join(' ')}\n`);

  return (descriptor: number): Buffer => {
    const writer = new PartWriter(descriptor, sizeOfFile(line, lengths));
    writer.write(line);
    const digests = parts.map((part) => {
      for (const bytes of part) writer.write(bytes);
      return writer.endPart();
    });
    writer.flush();
    return digests.at(-1) as Buffer;
  };
}

const sizeOfFile = (line: Buffer, lengths: number[]) =>
  line.length + sum(lengths) + lengths.length * DIGEST_BYTES;

function readFirstLine(path: string, descriptor: number) {
  const start = readAt(descriptor, 0, LONGEST_LINE);
  const text = start.toString('latin1');
  if (text === '') throw damaged(path, 'is damaged: it is empty');
  if (!`${NAME} `.startsWith(text.slice(0, NAME.length + 1))) {
    throw damaged(path, 'is damaged, or is no checkpoint at all');
  }
  const version = Number(/^\S+ ([1-9]\d*) /.exec(text)?.[1]);
  if (version > VERSION) throw foreign(path, `a newer release of sigaction, in format ${version}`);
  const [line = '', runtime, fields = ''] = /^\S+ \d ([a-z]+) (.*)\n/.exec(text) ?? [];
  if (!FIELDS[version - 1]?.test(fields)) throw damaged(path, 'is damaged in its first line');
  if (runtime !== RUNTIME) throw foreign(path, `another runtime, "${String(runtime)}"`);
  return { version, fields, line: start.subarray(0, line.length) };
}

/** Format 1 is one value, so its job cannot be decoded without its state. */
function readFormat1(path: string, bytes: Buffer, hash: string): Reading {
  if (hashOf(bytes).digest('hex') !== hash) throw damaged(path, CHANGED, []);
  const { job, state } = deserialize(path, bytes) as { job: unknown; state: unknown };
  return { job, outputs: [], hasState: true, check: () => undefined, readState: () => state };
}

/** The head's digest covers the first line, and no length is allocated before that digest is checked. */
function readFormat2(path: string, descriptor: number, line: Buffer, lengths: number[]): Reading {
  const [headBytes = 0, layoutBytes = 0, valueBytes = 0, arrayBytes = 0] = lengths;
  const [size, expectedSize] = [fs.fstatSync(descriptor).size, sizeOfFile(line, lengths)];
  const known: { outputs?: string[] } = {};
  const changed = () => damaged(path, CHANGED, known.outputs);
  if (headBytes > Math.min(size, LARGEST_BYTES)) throw changed();

  new PartReader(descriptor, headBytes, line, changed).readPart(headBytes);
  const reader = new PartReader(descriptor, size, line, changed);
  const head = deserialize(path, reader.bytesOfPart(headBytes)) as Head & { byteOrder?: string };
  const { job, outputs, byteOrder = BYTE_ORDER } = head;
  if (byteOrder !== BYTE_ORDER) throw foreign(path, 'a machine with the other byte order');
  known.outputs = outputs.map((record) => pathOfOutput(path, record));
  if (size !== expectedSize) throw changed();

  const hasState = valueBytes > 0;
  const check = () => {
    for (const length of [layoutBytes, valueBytes, arrayBytes]) reader.readPart(length);
  };
  const readState = () => {
    const arrays = new LoadedArrays(deserializeLayout(path, reader.bytesOfPart(layoutBytes)));
    const values = reader.bytesOfPart(valueBytes);
    reader.readPart(arrayBytes, arrays);
    return deserializeState(path, values, arrays);
  };
  return { job, outputs, hasState, check, readState: hasState ? readState : check };
}

/** A file that is no checkpoint is known by its first bytes. The result reads on from the descriptor. */
export function decode(path: string, descriptor: number): Reading {
  const stats = fs.fstatSync(descriptor);
  if (!stats.isFile()) throw damaged(path, 'is not a regular file');
  const { version, fields, line } = readFirstLine(path, descriptor);
  if (version === 2) return readFormat2(path, descriptor, line, fields.split(' ').map(Number));
  const size = stats.size - line.length;
  if (size < 0 || size > LARGEST_BYTES) throw damaged(path, 'is damaged: its size is wrong', []);
  return readFormat1(path, readAt(descriptor, line.length, size), fields);
}
