// Measures the package beside the alternatives, in one run. docs/performance.md has the method.
import { cpus } from 'node:os';

import { criticalRows } from './critical.mjs';
import { latencyRows } from './latency.mjs';
import { loadRows } from './load.mjs';
import { pollRows } from './poll.mjs';

const suites = { poll: pollRows, critical: criticalRows, latency: latencyRows, load: loadRows };
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(suites);
const unknown = chosen.find((name) => !Object.hasOwn(suites, name));
if (unknown !== undefined) {
  console.error(
    `There is no benchmark "${unknown}". Choose from: ${Object.keys(suites).join(', ')}.`,
  );
  process.exit(2);
}

console.log(
  `Node ${process.version}, ${process.platform} ${process.arch}, ${cpus().length} × ${cpus()[0].model}\n`,
);
console.log('| What | Ours | Beside | Theirs | Result | Target | Met |');
console.log('| --- | --- | --- | --- | --- | --- | --- |');
for (const name of chosen) {
  for (const { what, ours, beside, theirs, result, target, met } of await suites[name]()) {
    const verdict = met === undefined ? '' : met ? 'yes' : 'NO';
    console.log(`| ${[what, ours, beside, theirs, result, target, verdict].join(' | ')} |`);
  }
}
