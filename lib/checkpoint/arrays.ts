// Where the typed arrays and `ArrayBuffer`s of a state lie. Their bytes are stored as _blocks_, each of
// which comes back as one buffer. Views that overlap share a block, and any other has its own.
import { types } from 'node:util';

import { LargeMap } from './large-map';
import type { Bytes } from './parts';

/**
 * A 'held' block is an `ArrayBuffer` that the state itself holds. The block's buffer begins with
 * `padding` zeros, which are not stored, and keep its views aligned.
 */
type Block = [
  kind: 'plain' | 'shared' | 'held',
  padding: number,
  bytes: number,
  resizesTo?: number,
];
type View = [className: string, block: number, byteOffset: number, length: number];

export interface Layout {
  blocks: Block[];
  views: View[];
}

type ResizableBuffer = ArrayBuffer & { resizable?: boolean; maxByteLength?: number };
type ResizableMaker = new (length: number, options: { maxByteLength?: number }) => ArrayBuffer;

/** A view, and its place in `Layout.views`. */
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

/** Collects the arrays of a state as it is serialized. */
export class ArraysToSave {
  readonly #layout: Layout = { blocks: [], views: [] };
  readonly #sources: Bytes[] = [];
  readonly #held = new LargeMap<ArrayBufferLike, number>();
  readonly #viewsByBuffer = new LargeMap<ArrayBufferLike, Numbered[]>();

  /** Call it before any view is added. Returns the buffer's block, or undefined if it has one already. */
  addBuffer(buffer: ResizableBuffer): number | undefined {
    if (this.#held.get(buffer) !== undefined) return undefined;
    const { byteLength, resizable, maxByteLength = 0 } = buffer;
    this.#sources.push({ buffer, byteOffset: 0, byteLength });
    const block: Block = ['held', 0, byteLength];
    if (resizable) block.push(maxByteLength);
    return this.#held.add(buffer, this.#layout.blocks.push(block) - 1);
  }

  /** Returns the view's place in `Layout.views`. */
  addView(view: NodeJS.TypedArray): number {
    const className = Buffer.isBuffer(view) ? 'Buffer' : view[Symbol.toStringTag];
    const block = this.#held.get(view.buffer);
    const id = this.#layout.views.push([className, block ?? -1, view.byteOffset, view.length]) - 1;
    if (block === undefined) {
      const others = this.#viewsByBuffer.get(view.buffer);
      if (others === undefined) this.#viewsByBuffer.add(view.buffer, [[view, id]]);
      else others.push([view, id]);
    }
    return id;
  }

  /** The layout, and the memory to store for each of its blocks. */
  finish(): { layout: Layout; sources: Bytes[] } {
    for (const views of this.#viewsByBuffer.values()) {
      for (const group of views.length === 1 ? [views] : overlapping(views)) this.#addBlock(group);
    }
    return { layout: this.#layout, sources: this.#sources };
  }

  #addBlock(group: Numbered[]): void {
    const [{ buffer, byteOffset: start }] = group[0] as Numbered;
    let [end, alignment] = [start, 1];
    for (const [view] of group) {
      end = Math.max(end, endOf(view));
      alignment = Math.max(alignment, view.BYTES_PER_ELEMENT);
    }
    const padding = start % alignment;
    const kind = types.isSharedArrayBuffer(buffer) ? 'shared' : 'plain';
    const block = this.#layout.blocks.push([kind, padding, end - start]) - 1;
    this.#sources.push({ buffer, byteOffset: start, byteLength: end - start });
    for (const [, id] of group) {
      const view = this.#layout.views[id] as View;
      view[1] = block;
      view[2] += padding - start;
    }
  }
}

function allocate([kind, padding, bytes, resizesTo]: Block): ArrayBufferLike {
  if (kind === 'shared') return new SharedArrayBuffer(padding + bytes);
  const options = resizesTo === undefined ? {} : { maxByteLength: resizesTo };
  return new (ArrayBuffer as ResizableMaker)(padding + bytes, options);
}

/** The arrays of a layout, made anew. */
export class LoadedArrays {
  /** The memory to fill with each block's bytes. */
  readonly targets: Bytes[];
  readonly #layout: Layout;

  constructor(layout: Layout) {
    this.#layout = layout;
    this.targets = layout.blocks.map((block) => ({
      buffer: allocate(block),
      byteOffset: block[1],
      byteLength: block[2],
    }));
  }

  *heldBuffers(): Generator<[block: number, buffer: ArrayBuffer]> {
    for (const [block, [kind]] of this.#layout.blocks.entries()) {
      if (kind === 'held') yield [block, this.#bufferOf(block)];
    }
  }

  view(id: number): NodeJS.TypedArray {
    const [className, block, byteOffset, length] = this.#layout.views[id] as View;
    if (className === 'Buffer') return Buffer.from(this.#bufferOf(block), byteOffset, length);
    return new globalThis[className as 'Uint8Array'](this.#bufferOf(block), byteOffset, length);
  }

  #bufferOf(block: number): ArrayBuffer {
    return (this.targets[block] as Bytes).buffer as ArrayBuffer;
  }
}
