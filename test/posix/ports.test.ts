// Code that is ported word for word from C, ALPS, Python and sd-event, as docs/coming-from.md has it.
import { test } from 'vitest';

import { interrupt } from '../support/child';

test("ALPS's loop runs until SIGTERM, with the values on the class", async () => {
  const child = await interrupt('SIGTERM', ({ SignalHandler, say }) => {
    const handler = new SignalHandler();
    for (let steps = 0; handler() !== SignalHandler.TERMINATE; steps++)
      if (steps === 9) say('ready');
    say({ ...SignalHandler });
  });
  await child.ends([{ NOSIGNAL: 0, USER1: 1, USER2: 2, STOP: 3, TERMINATE: 4 }]);
});
