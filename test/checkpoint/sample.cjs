// What the files in samples/ hold, of which there is one for each format. `node sample.cjs FILE` writes
// the file if it is not there, and fails unless it loads whole.
const shared = { name: 'shared' };
const cycle = { shared };
cycle.self = cycle;

exports.job = { seed: 7, flags: Object.assign(Object.create(null), { fast: true }) };
exports.state = {
  primitives: [
    null,
    undefined,
    true,
    -0,
    NaN,
    Infinity,
    2 ** 53,
    -(2n ** 70n),
    'é',
    '\u{1F600}\ud800',
  ],
  done: new Set([3, 1, 'two', shared]),
  byKey: new Map([[shared, cycle]]),
  when: new Date(1_700_000_000_000),
  sparse: Object.assign(new Array(5), { 3: 'x' }),
  raw: Uint8Array.of(1, 2, 3).buffer,
  buffer: Buffer.from('bytes'),
  views: [
    ...[
      Int8Array,
      Uint8Array,
      Uint8ClampedArray,
      Int16Array,
      Uint16Array,
      Int32Array,
      Uint32Array,
    ].map((Type) => Type.of(1, 2, 127)),
    ...[Float32Array, Float64Array].map((Type) => Type.of(NaN, -0, 0.5)),
    ...[BigInt64Array, BigUint64Array].map((Type) => Type.of(1n, 2n ** 62n)),
  ],
};

if (require.main === module) {
  const { Checkpoint } = require('sigaction');
  const checkpoint = new Checkpoint(process.argv[2], { job: exports.job });
  if (checkpoint.load() === undefined) checkpoint.save(exports.state);
  require('node:assert').deepStrictEqual(checkpoint.load(), exports.state);
}
