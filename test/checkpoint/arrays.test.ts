// Typed arrays come back joined where they overlapped, and apart where they did not.
import fs from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual, types } from 'node:util';

import fc from 'fast-check';
import { expect, test } from 'vitest';

import { Checkpoint, openCheckpoint } from '../support/checkpoint';
import { start } from '../support/child';
import { root } from '../support/host';

function roundTrip(state) {
  const { checkpoint } = openCheckpoint();
  checkpoint.save(state);
  return checkpoint.load();
}

test('a write to a layer shows in the weights that it is a part of', () => {
  const weights = new Float64Array(8);
  const { flat, layer } = roundTrip({ flat: weights, layer: weights.subarray(3, 5) });
  layer[1] = 9;
  expect(flat[4]).toBe(9);
});

test('a view that overlaps no other has a buffer of its own, and no other byte is written', () => {
  const { checkpoint, path } = openCheckpoint();
  const whole = Buffer.from('one secret two');
  checkpoint.save([whole.subarray(0, 3), whole.subarray(11), whole.subarray(5, 5), Int8Array.of()]);
  expect(fs.readFileSync(path, 'latin1')).not.toMatch(/secret/);
  for (const view of checkpoint.load()) {
    expect([view.byteOffset, view.buffer.byteLength]).toEqual([0, view.byteLength]);
  }
});

test('a buffer that can be resized still can', () => {
  const loaded = roundTrip(new ArrayBuffer(2, { maxByteLength: 9 }));
  expect([loaded.byteLength, loaded.resizable, loaded.maxByteLength]).toEqual([2, true, 9]);
});

test('the sample of format 2 with joined views opens joined', () => {
  const { flat, layer, odd, grid, raw, onRaw } = Checkpoint.read(
    join(root, 'test/checkpoint/samples/format-2-views'),
  );
  expect([[...flat], [...layer], odd.length, [...grid]]).toEqual([[1, 2, 3], [2], 7, [4, 5]]);
  expect([layer.buffer === flat.buffer, odd.buffer === flat.buffer]).toEqual([true, true]);
  expect([onRaw.buffer === raw, types.isSharedArrayBuffer(grid.buffer)]).toEqual([true, true]);
});

test('a grid that a worker changes during each save is saved whole, and a worker can change it again', async () => {
  await start(async ({ Checkpoint, folder, worker, once, until, say }) => {
    const counts = ({ data }) => {
      for (;;) for (let at = 0; at < data.length; at += 64) Atomics.add(data, at, 1);
    };
    const checkpoint = new Checkpoint(`${folder}/job`);
    let grid = new Int32Array(new SharedArrayBuffer(4e6));
    for (let round = 0; round < 2; round++) {
      const before = grid[0];
      const thread = worker(counts, grid);
      await once(thread, 'online');
      until(() => Atomics.load(grid, 0) !== before);
      for (let saves = 0; saves < 5; saves++) {
        checkpoint.save(grid);
        Checkpoint.read(`${folder}/job`);
      }
      await thread.terminate();
      grid = checkpoint.load();
      say(grid[0] > before);
    }
  }).ends([true, true]);
});

test('random views come back equal, and joined as they were', () => {
  const { checkpoint } = openCheckpoint();
  const TYPES = [Buffer, Uint8Array, Int16Array, Uint32Array, BigInt64Array, Float64Array];
  const SIZE = 48;
  const places = fc.array(fc.tuple(fc.constantFrom(...TYPES), fc.nat(2), fc.nat(SIZE), fc.nat(5)), {
    maxLength: 10,
  });
  const overlap = (a, b) =>
    a.buffer === b.buffer &&
    Math.max(a.byteOffset, b.byteOffset) <
      Math.min(a.byteOffset + a.byteLength, b.byteOffset + b.byteLength);

  const property = fc.property(places, (chosen) => {
    // The state holds the first buffer itself, and reaches the others only through views.
    const buffers = [new ArrayBuffer(SIZE), new ArrayBuffer(SIZE), new SharedArrayBuffer(SIZE)];
    for (const buffer of buffers) new Uint8Array(buffer).forEach((_, at, all) => (all[at] = at));
    const views = chosen.map(([Type, which, near, most]) => {
      const width = Type.BYTES_PER_ELEMENT;
      const offset = near - (near % width);
      const args = [buffers[which], offset, Math.min(most, (SIZE - offset) / width)];
      return Type === Buffer ? Buffer.from(...args) : new Type(...args);
    });
    const state = { views, held: buffers[0], again: views[0] };
    checkpoint.save(state);
    const loaded = checkpoint.load();
    expect(isDeepStrictEqual(loaded, state)).toBe(true);
    expect(loaded.again).toBe(loaded.views[0]);

    for (const [index, view] of views.entries()) {
      const joined = new Set([view]);
      for (const member of joined)
        views.forEach((other) => overlap(member, other) && joined.add(other));
      const isHeld = view.buffer === buffers[0];
      const back = loaded.views[index];
      expect(back.buffer === loaded.held).toBe(isHeld);
      expect(types.isSharedArrayBuffer(back.buffer)).toBe(view.buffer === buffers[2]);
      for (const [at, other] of views.entries()) {
        const isJoined = isHeld ? other.buffer === view.buffer : joined.has(other);
        expect(loaded.views[at].buffer === back.buffer).toBe(isJoined);
        const distance = loaded.views[at].byteOffset - back.byteOffset;
        if (isJoined) expect(distance).toBe(other.byteOffset - view.byteOffset);
      }
    }
  });
  fc.assert(property, { seed: 31, numRuns: 300 });
});
