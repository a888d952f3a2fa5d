// A shielded child has no /dev/tty, and may read a passphrase from stdin with the echo on.
import { execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';

import { beforeEach, expect, test } from 'vitest';

import { inBash, start } from '../../support/child';
import { eventually, needsCommand, needsLinux } from '../../support/host';
import { CTRL_C } from '../../support/program';
import { modesIn } from '../../support/terminal-mode.cjs';

const HIDDEN = /what you type is hidden.*loop\.interactive/;

// With job control bash would put the terminal's mode back itself.
const command = inBash(
  'trap : INT; stty -g; "$@"; head -c 1 "$TEST_FOLDER/in" >/dev/null; echo; stty -g',
);

async function expectSameMode(child, said = []) {
  child.resume();
  await child.ends(said);
  const modes = modesIn(child.output);
  expect(modes).toEqual([modes[0], modes[0]]);
}

const echoes = (terminal: string) =>
  /\secho\s/.test(
    String(execFileSync('stty', ['-a', '-F', terminal], { env: { PATH: process.env.PATH } })),
  );

beforeEach((context) => needsLinux(context, 'a way to see that a process reads the terminal'));

test.for(['spawnSync', 'spawn'])(
  'the passphrase for ssh-keygen under %s is hidden, until that child ends',
  async (data, context) => {
    needsCommand(context, 'sh', '-c', 'command -v ssh-keygen');
    const child = start(
      ({ AtomicLoop, require, folder, once, say, hear, data }) =>
        AtomicLoop.main(async () => {
          const args = ['-q', '-t', 'ed25519', '-f', `${folder}/key`];
          const result = require('node:child_process')[data]('ssh-keygen', args, {
            stdio: 'inherit',
          });
          say(data === 'spawn' ? (await once(result, 'exit'))[0] : result.status);
          hear();
        }),
      { terminal: true, command, data, env: { DISPLAY: undefined, SSH_ASKPASS: undefined } },
    );
    await child.printed(HIDDEN);
    child.type('open sesame\n');
    await child.printed(/again/);
    child.type('open sesame\n');
    await child.says(0);
    child.type('shown\n');
    await child.printed(/shown/);
    child.resume();
    await expectSameMode(child);
    expect(child.output).not.toMatch(/sesame/);
    expect(child.output.match(/sigaction:/g)).toHaveLength(1);
    execFileSync('ssh-keygen', ['-y', '-P', 'open sesame', '-f', `${child.folder}/key`], {
      env: { PATH: process.env.PATH },
    });
  },
);

test.each(['the deadline', 'SIGKILL'])('the echo comes back when %s ends the job', async (how) => {
  const child = start(
    ({ AtomicLoop, require, fs, say }) => {
      say(process.pid, fs.readlinkSync('/proc/self/fd/0'));
      const ask = () =>
        require('node:child_process').execSync('read -r word', { stdio: 'inherit' });
      AtomicLoop.with(ask, { deadlineMs: 0 });
    },
    { terminal: true, command },
  );
  const [pid, terminal] = [await child.next(), await child.next()];
  await child.printed(HIDDEN);
  expect(echoes(terminal)).toBe(false);
  process.kill(pid, how === 'SIGKILL' ? how : 'SIGTERM');
  await eventually(() => echoes(terminal));
  await expectSameMode(child);
});

test('the echo is on while the job is suspended, and off again after that', async () => {
  const child = start(
    ({ AtomicLoop, require, fs, say }) => {
      say(process.pid, fs.readlinkSync('/proc/self/fd/0'));
      AtomicLoop.with(() =>
        require('node:child_process').execSync('read -r word', { stdio: 'inherit' }),
      );
    },
    { terminal: true, command },
  );
  const [pid, terminal] = [await child.next(), await child.next()];
  await child.printed(HIDDEN);
  process.kill(pid, 'SIGSTOP');
  await eventually(() => echoes(terminal));
  process.kill(pid, 'SIGCONT');
  await eventually(() => !echoes(terminal));
  child.type('word\r');
  await expectSameMode(child);
});

test.each(['an interactive child', 'the job'])(
  'a Node child that never reads changes nothing, beside %s that does',
  async (data) => {
    const child = start(
      ({ AtomicLoop, require, fs, say, data }) => {
        const { spawn, execSync } = require('node:child_process');
        const body = (loop) => {
          spawn(process.execPath, ['-e', 'setInterval(() => {}, 1000)'], { stdio: 'inherit' });
          fs.writeSync(1, 'name?');
          if (data === 'the job') fs.readSync(0, Buffer.alloc(9));
          else loop.interactive(() => execSync('read -r name', { stdio: 'inherit' }));
          for (say('ready'); ;);
        };
        AtomicLoop.main(body, { deadlineMs: 0 });
      },
      { terminal: true, command, data },
    );
    await child.printed(/name\?/);
    await sleep(200); // nothing tells that the echo has stayed on
    child.type('Ada\n');
    await child.printed(/Ada/);
    await child.says('ready');
    child.type(CTRL_C);
    await expectSameMode(child);
    expect(child.output).not.toMatch(HIDDEN);
  },
);

test("the echo stays off between a child's two questions, though another child ends then", async () => {
  const child = start(
    ({ AtomicLoop, require, fs, once, say }) =>
      AtomicLoop.with(async () => {
        const { spawn } = require('node:child_process');
        const other = spawn('sleep', ['1000'], { stdio: 'inherit' });
        const asker = spawn('sh', ['-c', 'read -r word; echo; exec sleep 1000'], {
          stdio: [0, 'pipe', 2],
        });
        await once(asker.stdout, 'data');
        await once(other.kill() && other, 'exit');
        say(fs.readlinkSync('/proc/self/fd/0'));
      }),
    { terminal: true },
  );
  await child.printed(HIDDEN);
  child.type('\n');
  expect(echoes(await child.next())).toBe(false);
});
