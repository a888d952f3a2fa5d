// A job for the guest. It prints the count of saves that it finds in its folder, or what is wrong
// there, and then saves higher counts until it is killed, or has made the save that --last names.
// With --output it writes lines before each save. --unsynced names the files that it does not sync.
import fs from 'node:fs';
import { parseArgs } from 'node:util';

import { Checkpoint } from 'sigaction';

import { linesOf, outputAfter, savesIn, stateAfter } from './saved-work.mjs';

const {
  positionals: [folder],
  values: { output, last = Infinity, unsynced },
} = parseArgs({
  allowPositionals: true,
  options: { output: { type: 'boolean' }, last: { type: 'string' }, unsynced: { type: 'string' } },
});

if (unsynced !== undefined) {
  for (const name of ['fsyncSync', 'fdatasyncSync']) {
    const sync = fs[name];
    fs[name] = (descriptor) => {
      if (!fs.readlinkSync(`/proc/self/fd/${descriptor}`).startsWith(unsynced)) sync(descriptor);
    };
  }
}

const say = (line) => fs.writeSync(1, `${line}\n`);

let checkpoint, count, results;
try {
  checkpoint = new Checkpoint(`${folder}/job.checkpoint`);
  count = savesIn(checkpoint.load());
  if (output) results = checkpoint.output(`${folder}/results.txt`);
} catch (error) {
  say(`found ${error.code} ${error.message}`);
  process.exit(1);
}
if (output && fs.readFileSync(`${folder}/results.txt`, 'latin1') !== outputAfter(count)) {
  say('found WRONG_OUTPUT');
  process.exit(1);
}
say(`found ${count}`);
while (count < Number(last)) {
  count++;
  if (output) for (const line of linesOf(count)) results.write(line);
  checkpoint.save(stateAfter(count));
  say(`saved ${count}`);
}
