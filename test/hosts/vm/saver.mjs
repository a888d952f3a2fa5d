// Runs inside the guest, on a disk at /data. It prints the count that it finds there, and then saves
// higher counts until the power is cut. With `unsynced` it does all that a save does, except to sync.
import fs from 'node:fs';

import { Checkpoint } from 'sigaction';

if (process.argv[2] === 'unsynced') fs.fsyncSync = () => {};

const say = (line) => fs.writeSync(1, `${line}\n`);

let checkpoint;
try {
  checkpoint = new Checkpoint('/data/job.checkpoint');
} catch (error) {
  say(`found ${error.code}`);
  process.exit();
}
let count = checkpoint.load()?.[0] ?? 0;
say(`found ${count}`);
for (;;) {
  checkpoint.save(new Float64Array(20_000).fill(++count));
  say(`saved ${count}`);
}
