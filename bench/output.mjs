// What a line of results costs. A save at the end is the best case, and frequent saves the worst.
import { apart } from './apart.mjs';
import { fasterRow, megabytes, ratioRow } from './measure.mjs';

export async function outputRows() {
  const times = await apart(5, 'output.mjs', ['output', 'outputWithSaves', 'stream']);
  const peaks = await apart(1, 'output.mjs', ['millionPeak', 'fiveMillionPeak']);
  const stream = 'a write stream, synced at its end';
  return [
    fasterRow('a line through `output`', times.output, stream, times.stream, 2),
    ratioRow(
      'the same, with a save every 1,000 lines',
      times.outputWithSaves,
      stream,
      times.stream,
    ),
    ratioRow(
      '5 million lines through `output`, peak memory',
      peaks.fiveMillionPeak,
      '1 million',
      peaks.millionPeak,
      1.1,
      megabytes,
    ),
  ];
}
