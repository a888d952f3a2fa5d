// Where the typed arrays and `ArrayBuffer`s of a state lie. Their bytes are stored as _blocks_, each of
// which comes back as one buffer. Views that overlap share a block, and any other has its own.
//
// A state may hold millions of small arrays, so the tables are typed arrays too, and take no heap.
import { types } from 'node:util';

import { LargeMap } from './large-map';
import type { Bytes } from './parts';

/** The kinds of block. A held one is an `ArrayBuffer` that the state itself holds. */
const [PLAIN, SHARED, HELD] = [0, 1, 2];

/** The classes that a view can have. Their order is part of the format. */
export const CLASSES = [
  ...['Buffer', 'Int8Array', 'Uint8Array', 'Uint8ClampedArray', 'Int16Array', 'Uint16Array'],
  ...[
    'Int32Array',
    'Uint32Array',
    'Float32Array',
    'Float64Array',
    'BigInt64Array',
    'BigUint64Array',
  ],
];

const FIXED_SIZE = -1;

/** The block's buffer begins with `padding` zeros, which are not stored, and keep its views aligned. */
type Block = [kind: number, padding: number, bytes: number, resizesTo: number];
type View = [classIndex: number, block: number, byteOffset: number, length: number];

const ROW = 4;

/** Two tables: a row for each `Block`, and one for each `View`. */
export interface Layout {
  blocks: Float64Array;
  views: Float64Array;
}

function rowOf(table: Float64Array, row: number): Block | View {
  const at = ROW * row;
  return [table[at], table[at + 1], table[at + 2], table[at + 3]] as Block;
}

type ResizableBuffer = ArrayBuffer & { resizable?: boolean; maxByteLength?: number };
type ResizableMaker = new (length: number, options: { maxByteLength: number }) => ArrayBuffer;

/** A view, and its row in `Layout.views`. */
type Numbered = [view: NodeJS.TypedArray, id: number];

const endOf = (view: Bytes) => view.byteOffset + view.byteLength;

/** Splits the views of one buffer into groups that overlap. An empty view overlaps nothing. */
function* overlapping(views: Numbered[]): Generator<Numbered[]> {
  let [group, end]: [Numbered[], number] = [[], 0];
  for (const numbered of views.sort(([a], [b]) => a.byteOffset - b.byteOffset)) {
    const [view] = numbered;
    if (view.length === 0) {
      yield [numbered];
      continue;
    }
    if (view.byteOffset >= end && group.length > 0) {
      yield group;
      group = [];
    }
    group.push(numbered);
    end = Math.max(end, endOf(view));
  }
  if (group.length > 0) yield group;
}

/** Splits the views by their buffers. */
function* onEachBuffer(views: NodeJS.TypedArray[]): Generator<Numbered[]> {
  // The views of a buffer form a chain. `next` has the id of the following one, or 0 after the last.
  const [firsts, next] = [new LargeMap<ArrayBufferLike, number>(), new Uint32Array(views.length)];
  views.forEach(({ buffer }, id) => {
    const first = firsts.get(buffer);
    if (first === undefined) firsts.add(buffer, id);
    else [next[id], next[first]] = [next[first] as number, id];
  });
  for (let id of firsts.values()) {
    const chain: Numbered[] = [];
    do chain.push([views[id] as NodeJS.TypedArray, id]);
    while ((id = next[id] as number) !== 0);
    yield chain;
  }
}

/** The layout of a state's arrays, and the memory to store for each of its blocks. */
export class ArraysToSave implements Iterable<Bytes> {
  readonly layout: Layout;
  /** For each block: the buffer that it lies in, and where it starts there. */
  readonly #buffers: ArrayBufferLike[] = [];
  readonly #starts: Float64Array;

  /** `held` gives each `ArrayBuffer` of the state its block, in the order in which they were added. */
  constructor(held: LargeMap<ResizableBuffer, number>, views: NodeJS.TypedArray[]) {
    const mostBlocks = held.size + views.length;
    this.#starts = new Float64Array(mostBlocks);
    this.layout = {
      blocks: new Float64Array(ROW * mostBlocks),
      views: new Float64Array(ROW * views.length),
    };
    for (const buffer of held.keys()) {
      const resizesTo = buffer.resizable ? (buffer.maxByteLength as number) : FIXED_SIZE;
      this.#addBlock(buffer, 0, [HELD, 0, buffer.byteLength, resizesTo]);
    }
    for (const onOneBuffer of onEachBuffer(views)) {
      const block = held.get((onOneBuffer[0] as Numbered)[0].buffer as ArrayBuffer);
      if (block !== undefined) this.#place(onOneBuffer, block, 0);
      else for (const group of overlapping(onOneBuffer)) this.#addGroup(group);
    }
    this.layout.blocks = this.layout.blocks.subarray(0, ROW * this.#buffers.length);
  }

  *[Symbol.iterator](): Generator<Bytes> {
    for (const [block, buffer] of this.#buffers.entries()) {
      const [, , byteLength] = rowOf(this.layout.blocks, block);
      yield { buffer, byteOffset: this.#starts[block] as number, byteLength };
    }
  }

  #addGroup(group: Numbered[]): void {
    const [{ buffer, byteOffset: start }] = group[0] as Numbered;
    let [end, alignment] = [start, 1];
    for (const [view] of group) {
      end = Math.max(end, endOf(view));
      alignment = Math.max(alignment, view.BYTES_PER_ELEMENT);
    }
    const padding = start % alignment;
    const kind = types.isSharedArrayBuffer(buffer) ? SHARED : PLAIN;
    const block = this.#addBlock(buffer, start, [kind, padding, end - start, FIXED_SIZE]);
    this.#place(group, block, padding - start);
  }

  #addBlock(buffer: ArrayBufferLike, start: number, row: Block): number {
    const block = this.#buffers.push(buffer) - 1;
    this.#starts[block] = start;
    this.layout.blocks.set(row, ROW * block);
    return block;
  }

  #place(views: Numbered[], block: number, shift: number): void {
    for (const [view, id] of views) {
      const classIndex = CLASSES.indexOf(
        Buffer.isBuffer(view) ? 'Buffer' : view[Symbol.toStringTag],
      );
      const row: View = [classIndex, block, view.byteOffset + shift, view.length];
      this.layout.views.set(row, ROW * id);
    }
  }
}

function allocate([kind, padding, bytes, maxByteLength]: Block): ArrayBufferLike {
  if (kind === SHARED) return new SharedArrayBuffer(padding + bytes);
  if (maxByteLength === FIXED_SIZE) return new ArrayBuffer(padding + bytes);
  return new (ArrayBuffer as ResizableMaker)(bytes, { maxByteLength });
}

/** The arrays of a layout, made anew, and the memory to fill with each block's bytes. */
export class LoadedArrays implements Iterable<Bytes> {
  readonly #layout: Layout;
  readonly #buffers: ArrayBufferLike[];

  constructor(layout: Layout) {
    this.#layout = layout;
    const length = layout.blocks.length / ROW;
    this.#buffers = Array.from({ length }, (_, block) => allocate(rowOf(layout.blocks, block)));
  }

  *[Symbol.iterator](): Generator<Bytes> {
    for (const [block, buffer] of this.#buffers.entries()) {
      const [, byteOffset, byteLength] = rowOf(this.#layout.blocks, block);
      yield { buffer, byteOffset, byteLength };
    }
  }

  *heldBuffers(): Generator<[block: number, buffer: ArrayBuffer]> {
    for (const [block, buffer] of this.#buffers.entries()) {
      if (rowOf(this.#layout.blocks, block)[0] === HELD) yield [block, buffer as ArrayBuffer];
    }
  }

  view(id: number): NodeJS.TypedArray {
    const [classIndex, block, byteOffset, length]: View = rowOf(this.#layout.views, id);
    const [name, buffer] = [CLASSES[classIndex], this.#buffers[block] as ArrayBuffer];
    if (name === 'Buffer') return Buffer.from(buffer, byteOffset, length);
    return new globalThis[name as 'Uint8Array'](buffer, byteOffset, length);
  }
}
