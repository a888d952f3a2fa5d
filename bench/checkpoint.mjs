// What a save and a resume cost: doubles are the best case, and many small objects the worst.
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

async function tenfoldRow(way, count, doing, things) {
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
  ];
}
