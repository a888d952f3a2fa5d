// A vm timeout skips every `finally`, Node's own too. So a stop must not pass through the parts of
// Node that break when they are cut.
import { test } from 'vitest';

import { start } from '../support/child';

test("a cancellation loads none of Node's modules, since a cut one stays half loaded", async () => {
  await start(({ AtomicLoop, say, codeOf }) => {
    const loop = new AtomicLoop({ graceMs: 1 });
    const loadedAtOpening = process.moduleLoadList.length;
    loop.stop();
    const code = codeOf(() =>
      loop.cancellable(() => {
        for (;;);
      }),
    );
    say(code, process.moduleLoadList.slice(loadedAtOpening));
  }).ends([20, []]);
});
