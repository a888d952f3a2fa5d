// One file of results: cutting it back to a save, writing to it through a buffer, and syncing it.
import fs from 'node:fs';
import { dirname } from 'node:path';
import { types } from 'node:util';

import { wrongState, wrongType, wrongValue } from '../base/errors';
import { explaining, refusal } from './errors';
import { cleanUp, readAt, syncFolder, unless, writeAll } from './files';
import type { OutputRecord } from './format';
import { host } from './host';
import { hashOf, pieceOf } from './parts';
import { isDetached } from './properties';

/** A file of results that stays in step with its checkpoint. `checkpoint.output` opens one. */
export interface CheckpointOutput {
  /** Appends a string as UTF-8, or a copy of an array's bytes. It is synchronous and buffered. */
  write(data: string | NodeJS.TypedArray): void;
  /** The bytes so far, those of earlier runs too. Write a header if it is 0. */
  readonly size: number;
}

/** What a save knows of an output. */
export type Extent = Pick<OutputRecord, 'size' | 'tail'>;

const BUFFER_BYTES = 2 ** 16;

/** How many of an output's last bytes are hashed. It is part of the format. */
const TAIL_BYTES = 2 ** 16;

/** UTF-8 takes up to this many bytes for each unit of a string's length. */
const MOST_BYTES_PER_UNIT = 3;

const readTail = (descriptor: number, size: number) =>
  readAt(descriptor, Math.max(size - TAIL_BYTES, 0), Math.min(size, TAIL_BYTES));

export const emptyExtent = (): Extent => ({ size: 0, tail: hashOf(Buffer.of()).digest('hex') });

export const cannotOpen = (checkpoint: string, path: string, problem: string): Error =>
  refusal(
    'ERR_CHECKPOINT_OUTPUT',
    checkpoint,
    `cannot open the output ${path}: that file ${problem}`,
  );

/** What an output asks of its checkpoint. */
interface Owner {
  readonly checkpoint: string;
  /** The error for a file that is not as it was at the last save. */
  changed(path: string, problem: string): Error;
  beforeWrite(): void;
}

export function openSaved(owner: Owner, path: string, saved: Extent, flags: number): number {
  const descriptor = unless(['ENOENT'], () => fs.openSync(path, flags));
  if (descriptor !== undefined) return descriptor;
  throw owner.changed(path, `is missing, and had ${saved.size} bytes at the last save`);
}

/** Throws unless the file begins as it was saved. Returns the last of those bytes. */
export function checkSaved(owner: Owner, path: string, saved: Extent, descriptor: number): Buffer {
  const { size } = fs.fstatSync(descriptor);
  if (size < saved.size)
    throw owner.changed(path, `has ${size} bytes, and had ${saved.size} at the last save`);
  const tail = readTail(descriptor, saved.size);
  if (hashOf(tail).digest('hex') === saved.tail) return tail;
  throw owner.changed(path, 'has other bytes than at the last save');
}

/** Undefined if `path` still names the open file. */
function changeOfName(path: string, descriptor: number): string | undefined {
  const named = fs.statSync(path, { bigint: true, throwIfNoEntry: false });
  if (named === undefined) return 'has been deleted or moved';
  const open = fs.fstatSync(descriptor, { bigint: true });
  return named.ino === open.ino ? undefined : 'has been replaced';
}

/** A number is no encoding, but the index that `lines.forEach(output.write)` passes. */
function checkEncoding(encoding: unknown): void {
  if (encoding === undefined || encoding === null || typeof encoding === 'number') return;
  if (typeof encoding === 'string' && /^utf-?8$/i.test(encoding)) return;
  throw wrongValue(
    'encoding',
    "must be 'utf8'. For another, write Buffer.from(text, encoding)",
    encoding,
  );
}

export class Output {
  /** What the program gets. */
  readonly handle: CheckpointOutput;
  readonly #checkpoint: string;
  readonly #descriptor: number;
  readonly #buffer = Buffer.allocUnsafeSlow(BUFFER_BYTES);
  #buffered = 0;
  /** How long the file should be, and what it should end with. A short file fills only the end of `#tail`. */
  #written: number;
  readonly #tail = Buffer.alloc(TAIL_BYTES);
  #isSynced = false;
  #failure: Error | undefined;
  /** Cuts the file back to the last save. It is undefined once that is done. */
  #cut: (() => void) | undefined;

  /**
   * Opens and locks the file, and cuts it back to `saved`. `beforeCut` gets the length that the file has,
   * and may throw to leave it as it is. With `cutsLater`, the cut waits for `cutBack`, a write or a sync.
   */
  constructor(
    owner: Owner,
    readonly path: string,
    saved: Extent,
    beforeCut: (size: number, descriptor: number) => void,
    cutsLater: boolean,
  ) {
    // With O_APPEND, whatever someone else does to the file's length shows at the next save.
    const { O_APPEND, O_CREAT, O_RDWR } = fs.constants;
    const descriptor =
      saved.size === 0
        ? fs.openSync(path, O_RDWR | O_APPEND | O_CREAT)
        : openSaved(owner, path, saved, O_RDWR | O_APPEND);
    try {
      if (!host.lockOutput(descriptor)) {
        const problem = 'is open as another output, of this job or another. Use another path.';
        throw cannotOpen(owner.checkpoint, path, problem);
      }
      this.#addToTail(checkSaved(owner, path, saved, descriptor));
      this.#cut = () => {
        const { size } = fs.fstatSync(descriptor);
        const change = cutsLater ? changeOfName(path, descriptor) : undefined;
        if (change !== undefined) throw owner.changed(path, `${change} since its opening`);
        beforeCut(size, descriptor);
        if (size > saved.size) fs.truncateSync(path, saved.size); // Windows cuts no file through O_APPEND
        syncFolder(dirname(path));
      };
      if (!cutsLater) this.cutBack();
    } catch (error) {
      cleanUp(fs.closeSync, descriptor);
      throw error;
    }
    this.#checkpoint = owner.checkpoint;
    this.#descriptor = descriptor;
    this.#written = saved.size;
    this.handle = handleOf(this, owner);
    host.unclosed.outputs.add(this);
  }

  get size(): number {
    return this.#written + this.#buffered;
  }

  cutBack(): void {
    if (this.#cut === undefined) return;
    this.#cut();
    this.#cut = undefined;
  }

  write(data: unknown, encoding?: unknown): void {
    if (!host.unclosed.outputs.has(this)) {
      throw wrongState(
        `The output ${this.path} is finished: its checkpoint has been closed or removed`,
      );
    }
    this.checkNoFailure();
    this.cutBack();
    if (typeof data === 'string') this.#writeText(data, encoding);
    else if (types.isTypedArray(data) && !isDetached(data.buffer)) this.#writeBytes(data);
    else throw wrongType('data', 'a string, or a Buffer or typed array that is not detached', data);
    if (host.unclosed.isExiting) this.#flush();
  }

  /** Puts all that was written on the disk, and throws unless the file holds just that. */
  sync(): Extent {
    this.cutBack();
    this.#flush();
    const tail = this.#tail.subarray(TAIL_BYTES - Math.min(this.#written, TAIL_BYTES));
    this.#failingForGood(() => {
      if (!this.#isSynced) fs.fsyncSync(this.#descriptor);
      this.#isSynced = true;
      const change = this.#changeByOthers(tail);
      if (change === undefined) return;
      const problem = `cannot be saved: its output ${this.path} ${change} by someone else. The last save stands.`;
      throw refusal('ERR_CHECKPOINT_OUTPUT', this.#checkpoint, problem);
    });
    return { size: this.#written, tail: hashOf(tail).digest('hex') };
  }

  /** After a failure nobody knows what the file holds, so only a new run can go on from the last save. */
  checkNoFailure(): void {
    if (this.#failure === undefined) return;
    const problem = `keeps its last save, since its output ${this.path} has failed. Run the job again to resume from that save. The failure was: ${this.#failure.message}`;
    throw refusal('ERR_CHECKPOINT_OUTPUT', this.#checkpoint, problem, this.#failure);
  }

  /** Empties the buffer, unless the program has been told of a failure already. */
  writeOut(): void {
    if (this.#failure === undefined) this.#flush();
  }

  close(): void {
    host.unclosed.outputs.delete(this);
    try {
      this.writeOut();
    } catch (error) {
      cleanUp(fs.closeSync, this.#descriptor);
      throw error;
    }
    this.#failingForGood(fs.closeSync.bind(fs, this.#descriptor));
  }

  #writeText(text: string, encoding: unknown): void {
    checkEncoding(encoding);
    const mostBytes = text.length * MOST_BYTES_PER_UNIT;
    if (mostBytes > BUFFER_BYTES) {
      this.#writeBytes(Buffer.from(text));
      return;
    }
    if (mostBytes > BUFFER_BYTES - this.#buffered) this.#flush();
    this.#buffered += this.#buffer.write(text, this.#buffered);
  }

  #writeBytes(bytes: NodeJS.TypedArray): void {
    for (let done = 0; done < bytes.byteLength;) {
      if (this.#buffered === BUFFER_BYTES) this.#flush();
      const length = Math.min(bytes.byteLength - done, BUFFER_BYTES - this.#buffered);
      this.#buffer.set(pieceOf(bytes, done, length), this.#buffered);
      this.#buffered += length;
      done += length;
    }
  }

  #flush(): void {
    if (this.#buffered === 0) return;
    const bytes = this.#buffer.subarray(0, this.#buffered);
    this.#isSynced = false;
    this.#failingForGood(() => {
      writeAll(this.#descriptor, bytes);
    });
    this.#addToTail(bytes);
    this.#written += bytes.length;
    this.#buffered = 0;
  }

  #addToTail(bytes: Buffer): void {
    this.#tail.copyWithin(0, bytes.length).set(bytes, TAIL_BYTES - bytes.length);
  }

  #changeByOthers(tail: Buffer): string | undefined {
    const change = changeOfName(this.path, this.#descriptor);
    if (change !== undefined) return change;
    const open = fs.fstatSync(this.#descriptor);
    if (open.size < this.#written) return 'has been shortened';
    if (open.size > this.#written) return 'has been appended to';
    return readTail(this.#descriptor, this.#written).equals(tail) ? undefined : 'has been changed';
  }

  #failingForGood(action: () => void): void {
    try {
      explaining(`The checkpoint ${this.#checkpoint} cannot write its output ${this.path}`, action);
    } catch (error) {
      throw (this.#failure = error as Error);
    }
  }
}

function handleOf(output: Output, owner: Owner): CheckpointOutput {
  return {
    write(data, encoding?: unknown) {
      owner.beforeWrite();
      output.write(data, encoding);
    },
    get size() {
      return output.size;
    },
  };
}
