// What a save and a resume cost: doubles are the best case, and many small objects the worst.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

import { apart } from './apart.mjs';
import { digits, megabytes, milliseconds, ratioRow } from './measure.mjs';

const STATES = {
  '32 MB': '32 MB of doubles',
  '320 MB': '320 MB of doubles',
  map: 'a Map of a million numbers',
  objects: 'a million small objects',
  tiny: 'two numbers',
};
const ACTIONS = { save: 'saving', load: 'opening and loading' };
const BESIDE = {
  save: {
    bytes: 'hashing, writing and syncing the bytes',
    v8: '`v8.serialize`, and a synced write',
    json: 'JSON through write-file-atomic',
  },
  load: {
    bytes: 'reading and hashing the bytes once',
    v8: 'a read, and `v8.deserialize`',
    json: 'a read, and `JSON.parse`',
  },
};

async function timeRow(rounds, action, state, method, limit) {
  const names = ['ours', method].map((each) => `${action},${each},${state}`);
  const [ours, theirs] = Object.values(await apart(rounds, 'checkpoint.mjs', names));
  const what = `${ACTIONS[action]} ${STATES[state]}`;
  return ratioRow(what, ours, BESIDE[action][method], theirs, limit, milliseconds);
}

async function peakRow(action) {
  const names = [action, 'nothing'].map((each) => `${each},ours,320 MB,peak`);
  const [ours, empty] = Object.values(await apart(1, 'checkpoint.mjs', names));
  const what = `${ACTIONS[action]} ${STATES['320 MB']}, peak memory`;
  return ratioRow(what, ours - empty, 'the state', 320, 1.2, megabytes);
}

export async function tenfoldRow(way, count, doing, things) {
  const [many, few] = Object.values(
    await apart(3, 'many.mjs', [`${way},${count}`, `${way},${count / 10}`]),
  );
  return ratioRow(
    `${doing} ${digits(count)} ${things}`,
    many,
    'a tenth as many',
    few,
    15,
    milliseconds,
  );
}

async function eachRows(count, saveLimit) {
  const names = ['each', 'todo', 'resume', 'eachSave', 'todoSave'].map((way) => `${way},${count}`);
  const [each, todo, resume, eachSave, todoSave] = Object.values(
    await apart(5, 'items.mjs', names),
  );
  const [keys, set] = [`of ${digits(count)} keys`, 'a `todo` set with `job: files`'];
  const rows = [
    ratioRow(`\`checkpoint.each\`, an item ${keys}`, each, set, todo, 1.5),
    ratioRow(`its save at half ${keys}`, eachSave, set, todoSave, saveLimit, milliseconds),
    ratioRow(`its resume at 99% ${keys}, for each`, resume, 'an item with an empty step', each, 1),
  ];
  return [rows, eachSave];
}

export async function itemRows() {
  const [few, fewSave] = await eachRows(1e5);
  const [many, manySave] = await eachRows(1e6, 0.1);
  const path = fileURLToPath(new URL('ways/items.mjs', import.meta.url));
  const args = ['--max-old-space-size=128', path, 'generated,1e7'];
  const { status, stdout } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  return [
    ...few,
    ...many,
    ratioRow('that save at 1,000,000 keys', manySave, 'at 100,000', fewSave, 1.5, milliseconds),
    ratioRow(
      'resuming 10 million generated keys, heap',
      status === 0 ? Number(stdout) : NaN,
      'its limit',
      128,
      1,
      megabytes,
    ),
  ];
}

export async function checkpointRows() {
  return [
    await timeRow(15, 'save', '32 MB', 'bytes', 1.3),
    await timeRow(7, 'save', '320 MB', 'bytes', 1.3),
    await timeRow(3, 'save', '32 MB', 'json', 0.1),
    await timeRow(11, 'save', 'map', 'v8', 2),
    await timeRow(7, 'save', 'objects', 'json', 2),
    await timeRow(101, 'save', 'tiny', 'json'),
    await timeRow(5, 'load', '320 MB', 'bytes'),
    await timeRow(5, 'load', 'map', 'v8'),
    await timeRow(5, 'load', 'objects', 'json'),
    await peakRow('save'),
    await peakRow('load'),
    await tenfoldRow('outputs', 1000, 'resuming with', 'outputs'),
    await tenfoldRow('newOutputs', 1000, 'beginning with', 'outputs'),
    await tenfoldRow('checkpoints', 2000, 'opening and saving', 'new checkpoints in one folder'),
    ...(await itemRows()),
  ];
}
