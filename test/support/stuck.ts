/** The ways of test/fixtures/stuck.cjs, each with the top of its stack. */
export const STUCK: [string, RegExp][] = [
  ['a busy loop', /here:\n {4}at countUp \(.*stuck\.cjs:[78]:\d+\)\n/],
  ['a regular expression', /here:\n {4}at matchRow \(.*stuck\.cjs:12:\d+\)\n/],
  ['WebAssembly', /here:\n {4}at .*wasm:\/\/.*\n {4}at solve \(/],
  ['Atomics.wait', /here:\n {4}at waitForLock \(/],
];
