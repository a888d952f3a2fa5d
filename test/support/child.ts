// Runs a function as a child process. The function is sent as text, so it can use only its
// argument: the kit of kit.cjs. Messages go through FIFOs, which work under any launcher.
import { execFileSync } from 'node:child_process';
import {
  closeSync,
  constants,
  existsSync,
  openSync,
  readFileSync,
  readlinkSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

import { expect, onTestFinished } from 'vitest';

import { root, temporaryFolder } from './host';
import { Program, type ProgramOptions } from './program';

export const MAIN = 'the main thread';
/** 'a lone worker' is one whose main thread has not loaded the package. */
export const PLACES = [MAIN, 'a worker', 'a lone worker'];

interface ChildOptions extends ProgramOptions {
  place?: string;
  data?: unknown;
  /** The command line that runs the file. The default is plain node. */
  command?: (file: string, folder: string) => string[];
  extension?: string;
}

const END = 'END';

export class Child extends Program {
  /** What it has said and the test has not yet read. */
  readonly #lines: AsyncIterator<string>;
  readonly #inbox: number;
  readonly folder: string;

  constructor(body: (kit) => unknown, options: ChildOptions = {}) {
    const { place = MAIN, data, command = (file) => [process.execPath, file] } = options;
    const folder = temporaryFolder();
    const file = join(folder, `child.${options.extension ?? 'cjs'}`);
    const kit = JSON.stringify(join(root, 'test/support/kit.cjs'));
    writeFileSync(file, `require(${kit}).runIn('${place}', ${body}, ${JSON.stringify(data)});\n`);
    execFileSync('mkfifo', ['in', 'out'], { cwd: folder });
    const open = (name: string) => openSync(join(folder, name), constants.O_RDWR);
    const inbox = open('in');
    const outbox = new Socket({ fd: open('out') });

    super(command(file, folder), { ...options, env: { ...options.env, TEST_FOLDER: folder } });
    this.folder = folder;
    this.#inbox = inbox;
    this.#lines = createInterface({ input: outbox })[Symbol.asyncIterator]();
    this.ended.then(() => outbox.destroyed || outbox.write(`${END}\n`));
    onTestFinished(() => {
      closeSync(inbox);
      outbox.destroy();
    });
  }

  /** The next thing that it says. */
  async next() {
    const { value } = await this.#lines.next();
    if (value !== END) return JSON.parse(value);
    throw new Error(`It ended with ${JSON.stringify(await this.ended)} and had no more to say`);
  }

  async says(expected: unknown) {
    expect(await this.next()).toEqual(expected);
  }

  /**
   * Signals it, or the group that it leads, until it says something, and returns that. With no gap
   * between signals, it spends nearly all its time in the handler. `restMs` is a pause after each 500.
   */
  async stormUntilItSpeaks(signals: string[], { whom = undefined, gapMs = 0, restMs = 0 } = {}) {
    const never = new Int32Array(new SharedArrayBuffer(4));
    let said;
    const next = this.next().finally(() => (said = true));
    next.catch(() => {}); // awaited below
    while (!said) {
      for (let sent = 0; sent < 500; sent++) {
        this.kill(signals[sent % signals.length], whom);
        if (gapMs > 0) Atomics.wait(never, 0, 0, gapMs);
      }
      if (restMs > 0) Atomics.wait(never, 0, 0, restMs);
      await new Promise(setImmediate);
    }
    return next;
  }

  /** Lets one `hear()` or `heard()` return. */
  resume() {
    writeSync(this.#inbox, '.');
  }

  /** A file in its folder. */
  read(name: string) {
    return readFileSync(join(this.folder, name), 'utf8');
  }

  /** Whether its main thread is asleep in `hear()`. Linux only, as is the next. */
  isBlockedInRead() {
    const [, descriptor] = readFileSync(`/proc/${this.pid}/syscall`, 'utf8').split(' ');
    const path = `/proc/${this.pid}/fd/${Number(descriptor)}`;
    return existsSync(path) && readlinkSync(path) === join(this.folder, 'in');
  }

  /** Whether a signal has been sent that no thread has taken yet. */
  hasPendingSignal() {
    try {
      return !/ShdPnd:\s+0+\n/.test(readFileSync(`/proc/${this.pid}/status`, 'utf8'));
    } catch {
      return false; // it has ended
    }
  }

  /** Waits for its end: the rest of what it said, and its exit status or the signal's name. */
  async outcome() {
    const said = [];
    for (let line; (line = (await this.#lines.next()).value) !== END;) said.push(JSON.parse(line));
    const { code, signal } = await this.ended;
    return { said, end: signal ?? code };
  }

  async ends(said: unknown[], end: number | string = 0) {
    const outcome = await this.outcome();
    expect(outcome, JSON.stringify(outcome).slice(-200)).toEqual({ said, end });
  }
}

export const start = (body: (kit) => unknown, options?: ChildOptions) => new Child(body, options);

/** Starts it, waits for it to say 'ready', and sends it the signal. */
export async function interrupt(signal: string, body: (kit) => unknown, options?: ChildOptions) {
  const child = start(body, options);
  await child.says('ready');
  child.kill(signal);
  return child;
}

/** A command line for `ChildOptions.command`: bash runs the script, with node and the file as $@. */
export const inBash = (script: string) => (file: string) => [
  'bash',
  '--norc', // with a socket for stdin, it would read the user's start-up file
  '-c',
  script,
  'bash',
  process.execPath,
  file,
];

/**
 * Another, for a terminal: a process in the job's session, but not in its group, signals it when
 * the test calls `sendFromSession`. macOS can tell such a signal from Ctrl-C, and one from the test not.
 */
export const withSenderInSession = inBash(`mkfifo "$TEST_FOLDER/send"; set -m
  { read -r signal <"$TEST_FOLDER/send"; kill -s "$signal" $$; while kill -0 $$; do sleep 0.1; done; } 2>/dev/null &
  set +m; exec "$@"`);

export const sendFromSession = (child: Child, signal: string) =>
  writeFileSync(join(child.folder, 'send'), `${signal.slice(3)}\n`);

/** Another: `npm run` runs the script, in which JOB stands for node and the file. */
export const underNpm = (script: string) => (file, folder) => {
  const scripts = { job: script.replace('JOB', `'${process.execPath}' '${file}'`) };
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ scripts }));
  return ['npm', '--prefix', folder, 'run', '--silent', 'job'];
};
