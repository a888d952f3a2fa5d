// What a save costs: doubles are the best case, and many small objects the worst.
import { apart } from './apart.mjs';
import { digits, ratioRow } from './measure.mjs';

const milliseconds = (nanoseconds) => `${digits(nanoseconds / 1e6)} ms`;
const megabytes = (size) => `${digits(size)} MB`;

export async function checkpointRows() {
  const measure = (rounds, ...names) => apart(rounds, 'checkpoint.mjs', names);
  const doubles = await measure(
    7,
    'doubles',
    'doublesAsBytes',
    'doublesAsJson',
    'tenTimes',
    'tenTimesAsBytes',
  );
  const objects = await measure(3, 'objects', 'objectsAsJson');
  const tiny = await measure(101, 'tiny', 'tinyAsJson');
  const peak = await measure(
    1,
    'doublesPeak',
    'doublesAsJsonPeak',
    'objectsPeak',
    'objectsAsJsonPeak',
  );
  const [large, many] = ['saving 32 MB of doubles', 'saving a million small objects'];
  const json = 'JSON through write-file-atomic';
  return [
    ratioRow(large, doubles.doubles, json, doubles.doublesAsJson, 0.1, milliseconds),
    ratioRow(
      large,
      doubles.doubles,
      'writing and syncing the bytes',
      doubles.doublesAsBytes,
      2.5,
      milliseconds,
    ),
    ratioRow('saving 320 MB', doubles.tenTimes, '32 MB', doubles.doubles, 22, milliseconds),
    ratioRow(
      'writing and syncing 320 MB alone',
      doubles.tenTimesAsBytes,
      '32 MB',
      doubles.doublesAsBytes,
      undefined,
      milliseconds,
    ),
    ratioRow(many, objects.objects, json, objects.objectsAsJson, undefined, milliseconds),
    ratioRow('saving two numbers', tiny.tiny, json, tiny.tinyAsJson, undefined, milliseconds),
    ratioRow(
      `${large}, peak memory`,
      peak.doublesPeak,
      json,
      peak.doublesAsJsonPeak,
      undefined,
      megabytes,
    ),
    ratioRow(
      `${many}, peak memory`,
      peak.objectsPeak,
      json,
      peak.objectsAsJsonPeak,
      undefined,
      megabytes,
    ),
  ];
}
