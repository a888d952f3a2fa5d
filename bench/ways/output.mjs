// Writing lines of 100 bytes, and putting them on the disk at the end.
import { once } from 'node:events';
import fs from 'node:fs';

import { Checkpoint } from 'sigaction';

import { serve } from '../apart.mjs';
import { peakMegabytes, scratchFile, timeEach } from '../measure.mjs';

const path = scratchFile();
const lineOf = (number) => `${String(number).padEnd(99, '.')}\n`;

function throughOutput(lines, saveEvery = Infinity) {
  const checkpoint = new Checkpoint(`${path}.checkpoint`);
  const output = checkpoint.output(path);
  for (let number = 1; number <= lines; number++) {
    output.write(lineOf(number));
    if (number % saveEvery === 0) checkpoint.save(number);
  }
  checkpoint.save(lines);
  checkpoint.close();
}

async function throughStream(lines) {
  const stream = fs.createWriteStream(path, { flush: true });
  for (let number = 1; number <= lines; number++) {
    if (!stream.write(lineOf(number))) await once(stream, 'drain');
  }
  await once(stream.end(), 'close');
}

const timed = (lines, write) => () => {
  for (const file of [path, `${path}.checkpoint`]) fs.rmSync(file, { force: true });
  return timeEach(lines, write);
};

serve({
  output: timed(1e6, throughOutput),
  outputWithSaves: timed(1e6, (lines) => throughOutput(lines, 1000)),
  stream: timed(1e6, throughStream),
  millionPeak: () => timed(1e6, throughOutput)().then(peakMegabytes),
  fiveMillionPeak: () => timed(5e6, throughOutput)().then(peakMegabytes),
});
