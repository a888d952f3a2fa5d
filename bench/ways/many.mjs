// Many outputs of one checkpoint, and many checkpoints in one folder. The name is a way and a count.
import fs from 'node:fs';

import { Checkpoint } from 'sigaction';

import { serve } from '../apart.mjs';
import { scratchFile, timeEach } from '../measure.mjs';

const name = process.argv[2];
const [way, count] = name.split(',');
const folder = scratchFile();
const paths = Array.from({ length: Number(count) }, (_, index) => `${folder}/${index}`);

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

function sample() {
  if (way !== 'outputs' || !fs.existsSync(folder)) {
    fs.rmSync(folder, { recursive: true, force: true });
    fs.mkdirSync(folder);
  }
  return timeEach(1, way === 'checkpoints' ? openAndSave : withOutputs);
}

serve({ [name]: sample });
