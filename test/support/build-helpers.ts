import { isStale, run, tool } from '../../scripts/shared.mjs';

/** Compiles the C programs in test/native. */
export default function setup() {
  const sources = ['binding.gyp', 'foreign.c', 'oracle.c'].map((name) => `test/native/${name}`);
  if (
    !['foreign.node', 'oracle'].some((name) =>
      isStale(`test/native/build/Release/${name}`, sources),
    )
  )
    return;
  run(tool('node-gyp'), ['rebuild', '--directory', 'test/native', '--loglevel=warn']);
}
