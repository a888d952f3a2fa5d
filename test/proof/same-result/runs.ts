// Runs a program again and again in one folder, stops it at seeded moments, and reads its result.
import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';

import { expect } from 'vitest';

import { Checkpoint } from '../../support/checkpoint';
import { eventually, isGone, root, temporaryFolder } from '../../support/host';
import { CTRL_C, Program } from '../../support/program';
import { projectWith } from '../../support/type-check';

export const WAYS = ['SIGTERM', 'Ctrl-C twice', 'SIGKILL', 'cancellation', 'failure'];

/** How many files, rows or lines a program is given. */
export const ITEMS = 60;

/** A Ctrl-C within 250 ms of another counts as the same one. */
const BETWEEN_KEYS_MS = 300;

/** On a busy machine a key may be handled so late that the next one is its echo. */
const MOST_KEYS = 10;

/** An example is seen only by its calls. After a stop its three lanes end their steps, of about four each. */
const MOST_LATE_STEPS = 16;

export interface Subject {
  /** The files to start with, and Node's arguments. */
  files: Record<string, string>;
  args: string[];
  env?: Record<string, string>;
  /** It runs until it is stopped. */
  isEndless?: boolean;
  /** It has no `main`, so a second Ctrl-C does not kill it. */
  outlivesRepeats?: boolean;
  /** It writes to a `checkpoint.output`. */
  hasOutput?: boolean;
  /** Its lines of results come in any order. */
  isUnordered?: boolean;
  /** For a program that waits for more work: whether it has done all that there is. */
  isIdle?: (cwd: string) => boolean;
  /** Its result, if that is not all the files in its folder. */
  resultIn?: (cwd: string, printed: string) => unknown;
}

export class Runs {
  readonly cwd = projectWith({});
  readonly #notes = temporaryFolder();
  #printed = '';

  constructor(readonly subject: Subject) {
    const bar = 'node_modules/cli-progress';
    if (!fs.existsSync(join(this.cwd, bar))) fs.symlinkSync(join(root, bar), join(this.cwd, bar));
    for (const [name, text] of Object.entries(subject.files)) {
      fs.mkdirSync(join(this.cwd, name, '..'), { recursive: true });
      fs.writeFileSync(join(this.cwd, name), text);
    }
  }

  /** Runs it once. `how` and `at` say how to stop it and at which moment, which it may never reach. */
  async run({ how = undefined, at = 0, inSave = false, seed = 1, lastStep = undefined } = {}) {
    const note = (name: string) => join(this.#notes, name);
    for (const name of ['moment', 'go', 'pids', 'late']) fs.rmSync(note(name), { force: true });
    const plan = { how, at, inSave, seed, lastStep, folder: this.#notes, items: ITEMS };
    const preload = join(import.meta.dirname, 'preload.cjs');
    const program = new Program([process.execPath, '--require', preload, ...this.subject.args], {
      cwd: this.cwd,
      terminal: how === 'Ctrl-C twice',
      env: { ...this.subject.env, SAME_RESULT: JSON.stringify(plan) },
    });

    let hasEnded = false;
    const ended = program.ended.finally(() => (hasEnded = true));
    const isHeld = () => program.output.includes('MOMENT');
    const isIdle = () => /Settings/.test(program.output) && this.subject.isIdle?.(this.cwd);
    await eventually(() => hasEnded || isHeld() || isIdle());
    if (isHeld() && how === 'Ctrl-C twice') {
      const { outlivesRepeats } = this.subject;
      for (let keys = 0; !hasEnded && keys < (outlivesRepeats ? 2 : MOST_KEYS); keys++) {
        program.type(CTRL_C);
        await Promise.race([ended, setTimeout(BETWEEN_KEYS_MS)]);
      }
      // It is still held, so only a key can have ended it.
      if (!outlivesRepeats) expect(hasEnded && (await ended).signal, how).toBe('SIGINT');
    } else if (isHeld() && how !== 'failure') {
      program.kill(how === 'SIGKILL' ? 'SIGKILL' : 'SIGTERM');
    }
    fs.writeFileSync(note('go'), '');
    // A worker that waits for more never ends by itself, and may have survived its failure.
    await eventually(() => hasEnded || isIdle());
    program.kill('SIGTERM');

    const { code: status, signal } = await ended;
    const code = signal === 'SIGTERM' && isIdle() ? 0 : status;
    // A cluster's workers outlive their primary for a moment, and hold their locks until then.
    const others = fs
      .readFileSync(note('pids'), 'utf8')
      .match(/\d+/g)
      .map(Number)
      .filter((pid) => pid !== program.pid);
    await eventually(() => others.every(isGone));
    expect(fs.statSync(note('late')).size, `steps after ${how}`).toBeLessThanOrEqual(
      MOST_LATE_STEPS,
    );
    this.#printed = program.output;
    return { code, wasStopped: isHeld(), printed: program.output };
  }

  /** Each item that the reader's `run` has finished, as often as it has. */
  get done(): string[] {
    return fs.readFileSync(join(this.#notes, 'done'), 'utf8').match(/.+/g) ?? [];
  }

  /** Each checkpoint's state and each other file's text, and the items that were done at least once. */
  get result() {
    if (this.subject.resultIn) return this.subject.resultIn(this.cwd, this.#printed);
    const result = { done: new Set(this.done) };
    const read = (name: string) => {
      const path = join(this.cwd, name);
      if (fs.statSync(path).isDirectory()) {
        for (const inner of fs.readdirSync(path))
          if (inner !== 'node_modules') read(join(name, inner));
      } else if (name.endsWith('.checkpoint')) {
        result[name] = Checkpoint.read(path);
      } else if (!/\.(lock|tmp|new|cut)$/.test(name)) {
        const text = fs
          .readFileSync(path, 'utf8')
          .replace(/\.{100,}/g, (dots) => `<${dots.length} dots>`);
        result[name] = this.subject.isUnordered ? text.split('\n').sort() : text;
      }
    };
    read('.');
    return result;
  }
}
