// What main leaves on a terminal that a progress bar or another library uses too.
import { setTimeout as sleep } from 'node:timers/promises';

import { expect, test } from 'vitest';

import { start } from '../support/child';
import { CTRL_C } from '../support/program';

test("another library's wrapper of a terminal's emit is still called, during main and after", async () => {
  await start(
    ({ AtomicLoop, require, say }) => {
      const { prototype } = require('node:tty').ReadStream;
      const { emit } = prototype;
      prototype.emit = function (name, ...args) {
        if (name === 'probe') say(args[0]);
        return emit.call(this, name, ...args);
      };
      AtomicLoop.main(() => process.stdin.emit('probe', 'during'));
      process.stdin.emit('probe', 'after');
    },
    { terminal: true },
  ).ends(['during', 'after']);
});
