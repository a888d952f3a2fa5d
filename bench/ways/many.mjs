// Many outputs of one checkpoint, and many checkpoints in one folder. The name is a way and a count.
import fs from 'node:fs';

import { Checkpoint } from 'sigaction';

import { serve } from '../apart.mjs';
import { scratchFile, timeEach } from '../measure.mjs';

const name = process.argv[2];
const [way, count] = name.split(',');
let folder, paths;

function withOutputs() {
  const checkpoint = new Checkpoint(`${folder}/job`);
  for (const path of paths) checkpoint.output(path);
  checkpoint.save(1);
  checkpoint.close();
}

function openAndSave() {
  for (const path of paths) {
    const checkpoint = new Checkpoint(path);
    checkpoint.save(checkpoint.load() ?? 1);
    checkpoint.close();
  }
}

// It deletes no folder between samples. For some seconds after that, ext4 with no journal is slow to
// make a file, since it passes over each inode that has just been freed.
function sample() {
  if (way !== 'outputs' || folder === undefined) {
    fs.mkdirSync((folder = scratchFile()));
    paths = Array.from({ length: Number(count) }, (_, index) => `${folder}/${index}`);
  }
  return timeEach(1, way === 'checkpoints' ? openAndSave : withOutputs);
}

serve({ [name]: sample });
