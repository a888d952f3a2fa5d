// Running commands, waiting for what they do, and saying what was seen.
import { spawn, spawnSync } from 'node:child_process';
import { existsSync, openSync, readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';

export const show = (text) => console.log(`ok    ${text}`);

export const textOf = (path) => (existsSync(path) ? readFileSync(path, 'utf8') : '');

/** Runs a command to its end, and returns what it printed. If it fails, the error has the reason. */
export function outputOf(command, args, options = {}) {
  const { status, signal, error, stdout, stderr } = spawnSync(command, args, {
    encoding: 'utf8',
    timeout: 600_000,
    killSignal: 'SIGKILL',
    ...options,
  });
  if (status === 0) return stdout.trim();
  const reason = error?.message ?? `${signal ?? status}\n${stderr}${stdout}`;
  throw new Error(`${[command, ...args].join(' ')} failed: ${reason}`);
}

export const versionOf = (command) => outputOf(command, ['--version']).split('\n')[0];

/** Starts a command whose output goes to the file `log`. `end` is its status or signal, once it has one. */
export function launch(log, command, args, options = {}) {
  const output = openSync(log, 'a');
  const child = spawn(command, args, { stdio: ['ignore', output, output], ...options });
  const program = { pid: child.pid, end: undefined };
  child.on('exit', (status, signal) => (program.end = signal ?? status));
  child.on('error', (error) => (program.end = error.message));
  program.ended = async () => {
    await until(`the end of ${command}`, () => program.end !== undefined);
    return program.end;
  };
  program.assertAlive = () => {
    if (program.end !== undefined)
      throw new Error(`${command} ended with ${program.end}:\n${textOf(log)}`);
  };
  return program;
}

/** Polls until `condition` gives something, and returns that. Only a failing check waits long. */
export async function until(what, condition, { seconds = 100, everyMs = 20 } = {}) {
  for (const start = performance.now(); ; await setTimeout(everyMs)) {
    const value = condition();
    if (value) return value;
    if (performance.now() - start > seconds * 1000)
      throw new Error(`Waited ${seconds} s for ${what}`);
  }
}

/** Returns a function that gives the seconds since now, to a tenth. */
export function stopwatch() {
  const start = performance.now();
  return () => Math.round((performance.now() - start) / 100) / 10;
}

/** 'T' for a stopped process, and undefined for one that has gone. */
export function stateOf(pid) {
  try {
    return /\) (\w) /.exec(readFileSync(`/proc/${pid}/stat`, 'utf8'))[1];
  } catch {
    return undefined;
  }
}
