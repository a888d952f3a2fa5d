// Measures the package beside the alternatives, in one run. docs/performance.md has the method.
// A target is a floor that today's code meets on a noisy machine, so a NO is a regression.
import { cpus } from 'node:os';

import { chooseFrom } from '../scripts/shared.mjs';
import { callRows } from './calls.mjs';
import { checkpointRows } from './checkpoint.mjs';
import { childRows } from './children.mjs';
import { criticalRows } from './critical.mjs';
import { laneRows } from './lanes.mjs';
import { latencyRows, roundTripRows } from './latency.mjs';
import { loadRows } from './load.mjs';
import { outputRows } from './output.mjs';
import { pollRows } from './poll.mjs';
import { scaleRows } from './scale.mjs';
import { stuckRows } from './stuck.mjs';

const suites = {
  poll: pollRows,
  calls: callRows,
  critical: criticalRows,
  lanes: laneRows,
  checkpoint: checkpointRows,
  output: outputRows,
  latency: latencyRows,
  trips: roundTripRows,
  scale: scaleRows,
  children: childRows,
  stuck: stuckRows,
  load: loadRows,
};
const chosen = chooseFrom(suites, 'benchmark');

console.log(
  `Node ${process.version}, ${process.platform} ${process.arch}, ${cpus().length} × ${cpus()[0].model}\n`,
);
console.log('| What | Ours | Beside | Theirs | Result | Target | Met |');
console.log('| --- | --- | --- | --- | --- | --- | --- |');
for (const name of chosen) {
  for (const { what, ours, beside, theirs, result, target, met } of await suites[name]()) {
    const verdict = met === undefined ? '' : met ? 'yes' : 'NO';
    if (met === false) process.exitCode = 1;
    console.log(`| ${[what, ours, beside, theirs, result, target, verdict].join(' | ')} |`);
  }
}
