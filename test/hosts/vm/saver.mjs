// A job for the guest. It prints the count of saves that it finds in its folder, or what is wrong
// there, and then saves higher counts until it is killed, or has made the save that --last names.
// With --output it writes lines before each save. With --each, `checkpoint.each` does the saving, with
// one item for each. --unsynced names the files that it does not sync.
import fs from 'node:fs';
import { parseArgs } from 'node:util';

import { AtomicLoop, Checkpoint } from 'sigaction';

import { linesOf, outputAfter, savesIn, stateAfter } from './saved-work.mjs';

const {
  positionals: [folder],
  values: { output, each, last = Infinity, unsynced },
} = parseArgs({
  allowPositionals: true,
  options: {
    output: { type: 'boolean' },
    each: { type: 'boolean' },
    last: { type: 'string' },
    unsynced: { type: 'string' },
  },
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

let checkpoint, saved, count, results;
try {
  checkpoint = new Checkpoint(`${folder}/job.checkpoint`, { everyMs: each ? 0 : Infinity });
  saved = each ? checkpoint.load({ grid: undefined }) : { grid: checkpoint.load() };
  count = savesIn(saved.grid);
  if (each && checkpoint.count !== count) throw new Error(`${checkpoint.count} marks`);
  if (output) results = checkpoint.output(`${folder}/results.txt`);
} catch (error) {
  say(`found ${error.code} ${error.message}`);
  process.exit(1);
}
if (output && fs.readFileSync(`${folder}/results.txt`, 'latin1') !== outputAfter(count)) {
  say('found WRONG_OUTPUT');
  process.exit(1);
}

function* counts() {
  for (let next = 1; next <= Number(last); next++) yield next;
}

/** An item that starts shows that the one before it was saved, since a save is always due. */
function step(next) {
  if (next !== count + 1) throw new Error(`Item ${next} has come after ${count}`);
  say(`${hasBegun ? 'saved' : 'found'} ${count}`);
  hasBegun = true;
  while (!checkpoint.due);
}

function record(_, next) {
  count = next;
  if (output) for (const line of linesOf(count)) results.write(line);
  saved.grid = stateAfter(count);
}

let hasBegun = false;
if (each) {
  try {
    await AtomicLoop.with((loop) => checkpoint.each(loop, counts(), step, { onDone: record }));
  } catch (error) {
    say(`found ${error.code} ${error.message}`);
    process.exit(1);
  }
} else {
  say(`found ${count}`);
  while (count < Number(last)) {
    record(undefined, count + 1);
    checkpoint.save(saved.grid);
    say(`saved ${count}`);
  }
}
