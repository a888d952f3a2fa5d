// Kills qemu while a job saves and writes an output, boots again, and looks at what is on the disk.
import assert from 'node:assert/strict';
import { join } from 'node:path';

import { show } from '../schedulers/observe.mjs';
import { CACHE, makeDisk } from './images.mjs';
import { bootX64 } from './qemu.mjs';

const DISK = join(CACHE, 'data.disk');

/** One boot, which is cut after that many saves. Gives what it found, and the last save that returned. */
async function bootAndCut(work, saves, flags = '') {
  const script = `mkdir /data && mount /dev/vdc /data && node test/hosts/vm/saver.mjs /data --output ${flags}`;
  const lines = bootX64(work, script, DISK);
  let [found, saved] = [];
  // The lines that are still on their way after the cut count too.
  for (let line, cuts = false; !(line = await lines.next(cuts && 'cut the power')).done;) {
    const [word, value] = line.value.split(' ');
    if (word === 'found') found = value;
    else if (word === 'saved') saved = Math.max(saved ?? 0, Number(value) || 0);
    else if (!cuts) console.log(line.value);
    cuts ||= word === 'exit' || (word === 'saved' && --saves <= 0);
  }
  assert.ok(found !== undefined, 'The guest has not started the job');
  return { found, saved };
}

const isKept = (found, saved) => Number(found) >= saved;

async function checkCuts(work, job, flags, cuts) {
  makeDisk(DISK, '128M');
  let { saved } = await bootAndCut(work, 20, flags);
  for (const saves of cuts) {
    const next = await bootAndCut(work, saves, flags);
    assert.ok(
      isKept(next.found, saved),
      `Save ${saved} had returned, and the disk had ${next.found}`,
    );
    show(
      `${job}: the power was cut after save ${saved} had returned, and save ${next.found} was on the disk, whole, with its output`,
    );
    saved = next.saved;
  }
}

export async function checkPowerCuts(work) {
  await checkCuts(work, 'save', '', [1, 13, 37, 1]);
  await checkCuts(work, 'each', '--each', [1, 13, 1]);

  for (const [what, files, flags = ''] of [
    ['no syncing', '/data'],
    ['no syncing of the output', '/data/results.txt'],
    ['no syncing of the marks', '/data/job.checkpoint.done', '--each'],
  ]) {
    makeDisk(DISK, '128M');
    const { saved } = await bootAndCut(work, 20, `${flags} --unsynced=${files}`);
    const { found } = await bootAndCut(work, 1, flags);
    assert.ok(!isKept(found, saved), `A job with ${what} has passed, so the check proves nothing`);
    show(
      `with ${what} the check fails: save ${saved} had returned, and the next run found ${found}`,
    );
  }
}
