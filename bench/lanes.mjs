// What `over` and `each` add to each item. The steps are empty, which is the worst case.
import { apart } from './apart.mjs';
import { digits, fasterRow, ratioRow } from './measure.mjs';

async function pair(rounds, ours, theirs) {
  const results = await apart(rounds, 'lanes.mjs', [ours, theirs]);
  return [results[ours], results[theirs]];
}

export async function laneRows() {
  const rows = [];
  for (const [what, way, limit] of [
    ['`for … of` over `loop.over(array)`', 'for', 3],
    ['`for await` over `loop.over(array)`', 'array', 2.5],
    ['`for await` over `loop.over(async generator)`', 'generator', 4],
  ]) {
    const [ours, theirs] = await pair(31, `${way}Over`, way);
    rows.push(ratioRow(what, ours, 'the same without `over`', theirs, limit));
  }
  for (const [what, way, plain] of [
    ['a line through `over(readline)`', 'linesOver', 'lines'],
    ['a line through `each(readline)`', 'linesEach', 'lines'],
    ['a line through `each(readline)`, with an async step', 'linesEachAwaited', 'linesAwaited'],
  ]) {
    const [ours, theirs] = await pair(21, way, plain);
    rows.push(ratioRow(what, ours, 'a plain `for await`', theirs, 1.5));
  }
  const [over, counting] = await pair(31, 'forOver', 'counting');
  const [each, pMap] = await pair(21, 'each', 'pMap');
  const [eachAsync, pMapAsync] = await pair(11, 'eachGenerator', 'pMapGenerator');
  const [withCursor, without] = await pair(31, 'eachWithCursor', 'each');
  const [oneLane, pMapOneLane] = await pair(21, 'eachInOneLane', 'pMapInOneLane');
  const [many, few] = await pair(1, 'tenMillion', 'million');
  const [longChain, chain] = await pair(5, 'longChain', 'chain');
  const [largeTree, tree] = await pair(5, 'largeTree', 'tree');
  const megabytes = (size) => `${digits(size)} MB`;
  return [
    ...rows,
    ratioRow(
      '`for … of` over `loop.over(array)`',
      over,
      'one that V8 has made a counting loop',
      counting,
    ),
    fasterRow('`each` over an array, 8 lanes', each, 'p-map', pMap, 1.5),
    ratioRow('`each` over an async generator, 8 lanes', eachAsync, 'p-map', pMapAsync, 1),
    ratioRow('`each` over an array, 1 lane', oneLane, 'p-map', pMapOneLane, 1),
    ratioRow('`each` with `onProgress`', withCursor, 'the same without', without, 3.5),
    // Each item of a list ten times as long would take ten times as much, if the time were quadratic.
    ratioRow('`growing`, a chain of a million items', longChain, '100,000', chain, 1.5),
    ratioRow('`growing`, a tree of a million items', largeTree, '100,000', tree, 3),
    ratioRow('`each` over 10 million items, live heap', many, '1 million', few, 1.1, megabytes),
  ];
}
