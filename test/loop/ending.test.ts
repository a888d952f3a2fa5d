// A failure never looks like a clean stop, and whatever the package cuts, it names.
import { describe, expect, test } from 'vitest';

import { inBash, interrupt, start } from '../support/child';
import { CTRL_C } from '../support/program';

test('onEnd runs when an abort listener exits as the loop closes', async () => {
  await start(({ AtomicLoop, say }) => {
    AtomicLoop.with((loop) => loop.abortSignal.addEventListener('abort', () => process.exit(0)), {
      onEnd: say,
    });
  }).ends([false]);
});
