// A program that starts children is no worse off under a loop than in plain Node.
import { setTimeout as sleep } from 'node:timers/promises';

import { test } from 'vitest';

import { endWithTest } from '../support/children';
import { eventually, isGone } from '../support/host';
import { CTRL_C } from '../support/program';
import { compare, type Comparison } from '../support/side-by-side';

/** A program whose one step runs the script on the terminal, and then says 'finished'. */
const running = (script: string, how: 'shielded' | 'interactive') =>
  `({ require, say }, job) => job((loop) => {
    const run = () => require('node:child_process').spawnSync('sh', ['-c', ${JSON.stringify(script)}], { stdio: 'inherit' });
    if (${how === 'interactive' ? 'loop.interactive(run)' : 'run()'}.status === 0) say('finished');
  })` as never;

const PROGRAMS: Record<string, Comparison> = {
  'a password prompt': {
    program: running(
      'exec </dev/tty; stty -echo; echo Password:; read -r word; stty echo',
      'interactive',
    ),
    async user({ child, ended }) {
      await child.printed(/Password:/);
      child.type('sesame\n');
      const said = await ended();
      return {
        'it is read': said.includes('finished'),
        'it is hidden': !/sesame/.test(child.output),
      };
    },
  },

  'a client that cancels its query on Ctrl-C': {
    program: running(
      `trap 'echo cancelled; sleep 0.1; exit 0' INT; echo querying; while :; do sleep 0.05; done`,
      'interactive',
    ),
    // In plain Node the job dies, and its terminal may close before the client has written.
    plainLacks: ['the job goes on', 'the client answers'],
    async user({ child, ended }) {
      await child.printed(/querying/);
      child.type(CTRL_C);
      const goesOn = (await ended()).includes('finished');
      return { 'the job goes on': goesOn, 'the client answers': /cancelled/.test(child.output) };
    },
  },

  'a child that draws a progress bar': {
    program: running(`trap 'exit 0' WINCH; echo drawing; while :; do sleep 0.05; done`, 'shielded'),
    async user({ child, ended }) {
      await child.printed(/drawing/);
      child.resize(60, 20);
      return { 'it hears of a new window size': (await ended()).includes('finished') };
    },
  },

  'a viewer that is opened and left': {
    program: ({ require, say }, job) =>
      job(() => {
        const viewer = require('node:child_process').spawn('sh', [
          '-c',
          'trap "" HUP; echo; exec sleep 1000',
        ]);
        say(viewer.pid);
        viewer.stdout.once('data', () => viewer.stdio.forEach((stream) => stream.destroy()));
        viewer.unref();
      }),
    async user({ child, ended }) {
      const viewer = await child.next();
      endWithTest(viewer);
      await ended();
      await sleep(100); // nothing tells that a signal has not come
      return { 'the viewer lives': !isGone(viewer) };
    },
  },

  'a browser that is closed from an exit hook, in a step that hangs': {
    program: ({ require, say, stayAlive }, job) =>
      job(() => {
        const options = { detached: true, stdio: 'ignore' };
        const { pid } = require('node:child_process').spawn('sleep', ['1000'], options);
        process.on('exit', () => process.kill(-pid, 'SIGKILL'));
        process.on('SIGINT', () => process.exit(130));
        say(pid);
        return new Promise(stayAlive);
      }),
    ending: { forceOnRepeat: 'INT' },
    async user({ child, ended }) {
      const browser = await child.next();
      endWithTest(browser);
      child.type(CTRL_C);
      if (!(await Promise.race([ended(), sleep(500)]))) child.type(CTRL_C);
      await ended();
      return { 'the browser ends': await eventually(() => isGone(browser)) };
    },
  },
};

test.each(Object.keys(PROGRAMS))('%s', (name) => compare(PROGRAMS[name]));
