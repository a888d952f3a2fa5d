// Writes and reads a file as parts, each followed by a digest, through one buffer of a megabyte. A digest
// is the SHA-256 of the digest before it and of its part, so the last one stands for the whole file.
import type { Hash } from 'node:crypto';

import { load } from '../base/runtime';
import { readAt, readInto, writeAll } from './files';

export const DIGEST_BYTES = 32;
const PIECE_BYTES = 2 ** 20;

/** A run of bytes in memory. It may be longer than one `Uint8Array` can be. */
export type Bytes = Pick<ArrayBufferView, 'buffer' | 'byteOffset' | 'byteLength'>;

export const hashOf = (bytes: Uint8Array): Hash => load.crypto().createHash('sha256').update(bytes);

export const pieceOf = ({ buffer, byteOffset }: Bytes, start: number, length: number): Uint8Array =>
  new Uint8Array(buffer, byteOffset + start, length);

export class PartWriter {
  readonly #descriptor: number;
  readonly #buffer: Buffer;
  #hash = hashOf(new Uint8Array());
  /** How much of the buffer is filled, and how much of that is hashed. */
  #filled = 0;
  #hashed = 0;

  constructor(descriptor: number, fileSize: number) {
    this.#descriptor = descriptor;
    this.#buffer = Buffer.allocUnsafeSlow(Math.min(fileSize, PIECE_BYTES));
  }

  /** It hashes and writes a copy of each piece, since another thread may be changing the original. */
  write(bytes: Bytes): void {
    for (let done = 0; done < bytes.byteLength;) {
      if (this.#filled === this.#buffer.length) this.flush();
      const length = Math.min(bytes.byteLength - done, this.#buffer.length - this.#filled);
      this.#buffer.set(pieceOf(bytes, done, length), this.#filled);
      this.#filled += length;
      done += length;
    }
  }

  /** Returns the part's digest. */
  endPart(): Buffer {
    const digest = this.#hash.update(this.#buffer.subarray(this.#hashed, this.#filled)).digest();
    this.#hash = hashOf(new Uint8Array());
    this.#hashed = this.#filled;
    this.write(digest);
    return digest;
  }

  flush(): void {
    this.#hash.update(this.#buffer.subarray(this.#hashed, this.#filled));
    writeAll(this.#descriptor, this.#buffer.subarray(0, this.#filled));
    this.#filled = this.#hashed = 0;
  }
}

export class PartReader {
  readonly #descriptor: number;
  readonly #buffer: Buffer;
  readonly #damaged: () => Error;
  #hash: Hash;
  /** Where the file is read next, and where the current part ends. */
  #position: number;
  #end = 0;
  /** What has been read and hashed, and not yet handed out. */
  #unread: Buffer;

  /** `before` is what the file holds before its first part. The first digest covers it too. */
  constructor(descriptor: number, fileSize: number, before: Buffer, damaged: () => Error) {
    this.#descriptor = descriptor;
    this.#buffer = Buffer.allocUnsafeSlow(Math.min(fileSize, PIECE_BYTES));
    this.#unread = this.#buffer.subarray(0, 0);
    this.#damaged = damaged;
    this.#hash = hashOf(before);
    this.#position = before.length;
  }

  /** Fills `targets` from the next part, and only checks the rest of it. Throws if it is damaged. */
  readPart(length: number, targets: Iterable<Bytes> = []): void {
    this.#end = this.#position + length;
    for (const target of targets) this.#fill(target);
    while (this.#position < this.#end) this.#readPiece();
    this.#unread = this.#buffer.subarray(0, 0);

    const digest = this.#hash.digest();
    if (!digest.equals(readAt(this.#descriptor, this.#end, DIGEST_BYTES))) throw this.#damaged();
    this.#hash = hashOf(digest);
    this.#position += DIGEST_BYTES;
  }

  bytesOfPart(length: number): Buffer {
    const bytes = Buffer.allocUnsafeSlow(length);
    this.readPart(length, [bytes]);
    return bytes;
  }

  #fill(target: Bytes): void {
    for (let done = 0; done < target.byteLength;) {
      if (this.#unread.length === 0) this.#readPiece();
      const length = Math.min(target.byteLength - done, this.#unread.length);
      pieceOf(target, done, length).set(this.#unread.subarray(0, length));
      this.#unread = this.#unread.subarray(length);
      done += length;
    }
  }

  #readPiece(): void {
    const room = this.#buffer.subarray(
      0,
      Math.min(this.#buffer.length, this.#end - this.#position),
    );
    this.#unread = readInto(this.#descriptor, this.#position, room);
    if (this.#unread.length === 0) throw this.#damaged();
    this.#hash.update(this.#unread);
    this.#position += this.#unread.length;
  }
}
