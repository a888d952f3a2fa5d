// A real process, on pipes or on a real terminal. It is killed when its test ends.
import { spawn } from 'node:child_process';
import { readSync } from 'node:fs';
import { constants } from 'node:os';

import * as pty from 'node-pty';
import { expect, onTestFinished } from 'vitest';

import { root } from './host';

export interface ProgramOptions {
  cwd?: string;
  env?: Record<string, string | undefined>;
  /** Run it on a pty, as the leader of a new session. */
  terminal?: boolean;
  /** Make it the leader of a new process group. */
  group?: boolean;
}

export const CTRL_C = '\x03';
export const CTRL_Z = '\x1a';
export const SHOW_CURSOR = '\x1b[?25h';

/** scripts/sanitize.mjs names a runtime for the children. */
export function childEnvironment(extra = {}) {
  const env = { ...process.env, NO_COLOR: '1', ...extra };
  if (env.TEST_PRELOAD) env.LD_PRELOAD = env.TEST_PRELOAD;
  for (const name of Object.keys(extra)) if (extra[name] === undefined) delete env[name];
  delete env.FORCE_COLOR;
  delete env.NODE_EXTRA_CA_CERTS; // reading them can double the start-up time
  return env;
}

/** libuv takes a short read from a terminal that has closed for its end, though more may be on its way. */
function unreadText(descriptor: number) {
  const buffer = Buffer.alloc(4096);
  let text = '';
  try {
    for (let size; (size = readSync(descriptor, buffer));) text += buffer.toString('utf8', 0, size);
  } catch (error) {
    if (!['EIO', 'EAGAIN'].includes(error.code)) throw error;
  }
  return text;
}

export class Program {
  pid: number;
  /** Everything on stdout and stderr so far. */
  output = '';
  readonly ended: Promise<{ code: number | null; signal: string | null }>;
  type: (text: string) => void;
  hangUp?: () => void;
  resize?: (columns: number, rows: number) => void;
  #running = true;
  #read = 0;
  #changed = () => {};

  constructor([command, ...args]: string[], options: ProgramOptions = {}) {
    const { cwd = root, terminal, group } = options;
    const env = childEnvironment(options.env);
    const onOutput = (text: string) => {
      this.output += text;
      this.#changed();
    };
    const end = withResolvers();

    if (terminal) {
      const child = pty.spawn(command, args, { cwd, env, cols: 200 });
      this.pid = child.pid;
      this.type = (text) => child.write(text);
      // `destroy` would send a SIGHUP of its own after the kernel's.
      this.hangUp = () => Object.assign(child, { kill() {} }).destroy();
      this.resize = (columns, rows) => child.resize(columns, rows);
      child.onData(onOutput);
      child.on('end', () => onOutput(unreadText(child.fd)));
      child.onExit(({ exitCode, signal }) => {
        const name = Object.keys(constants.signals).find(
          (key) => constants.signals[key] === signal,
        );
        end.resolve(signal ? { code: null, signal: name } : { code: exitCode, signal: null });
      });
    } else {
      const child = spawn(command, args, { cwd, env, detached: group });
      this.pid = child.pid;
      this.type = (text) => child.stdin.write(text);
      child.stdout.setEncoding('utf8').on('data', onOutput);
      child.stderr.setEncoding('utf8').on('data', onOutput);
      child.on('exit', () => (this.#running = false));
      child.on('error', end.reject);
      child.on('close', (code, signal) => end.resolve({ code, signal }));
    }

    this.ended = end.promise.finally(() => (this.#running = false));
    onTestFinished(({ task }) => {
      if (this.#running) this.#signal(terminal || group ? -this.pid : this.pid, 'SIGKILL');
      if (task.result?.state === 'fail')
        console.log(`${command} printed:\n${this.output.slice(-4000)}`);
      expect(this.output).not.toMatch(/Sanitizer|runtime error:/);
    });
  }

  /** Does nothing once it has ended, since its pid may be somebody else's by then. */
  kill(signal: string | number, whom?: 'group') {
    if (this.#running) this.#signal(whom === 'group' ? -this.pid : this.pid, signal);
  }

  /** Waits for the next output that matches. */
  async printed(pattern: RegExp) {
    for (let over = false; ;) {
      const match = pattern.exec(this.output.slice(this.#read));
      if (match) {
        this.#read += match.index + match[0].length;
        return match;
      }
      if (over) throw new Error(`It ended without printing ${pattern}`);
      const changed = new Promise<void>((resolve) => (this.#changed = resolve));
      over = Boolean(await Promise.race([changed, this.ended]));
    }
  }

  #signal(target: number, signal: string | number) {
    try {
      process.kill(target, signal);
    } catch (error) {
      if (error.code !== 'ESRCH') throw error;
    }
  }
}

function withResolvers() {
  const result = {};
  result.promise = new Promise((resolve, reject) => Object.assign(result, { resolve, reject }));
  return result;
}
