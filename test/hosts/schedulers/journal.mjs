// A file in which each thread of a job says when a step starts and ends, and when it saves.
import assert from 'node:assert/strict';
import { appendFileSync } from 'node:fs';
import { threadId } from 'node:worker_threads';

import { textOf, until } from './observe.mjs';

export class Journal {
  constructor(path) {
    this.path = path;
  }

  write(word) {
    appendFileSync(this.path, `${process.pid}.${threadId} ${word}\n`);
  }

  /** For each thread, in the order of their first words: its `pid`, and its `words` in one string. */
  get runs() {
    const runs = new Map();
    for (const [, thread, word] of textOf(this.path).matchAll(/(.*) (.*)\n/g)) {
      runs.set(thread, [...(runs.get(thread) ?? []), word]);
    }
    return [...runs].map(([thread, words]) => ({
      pid: Number.parseInt(thread),
      words: words.join(' '),
    }));
  }

  count(word) {
    return textOf(this.path).split(` ${word}\n`).length - 1;
  }

  /** Waits until that many threads have started a step, unless `program` ends first. */
  started(threads = 1, program = undefined) {
    return until(`${threads} at work in ${this.path}`, () => {
      program?.assertAlive();
      return this.runs.length >= threads;
    });
  }

  /** Throws unless exactly that many threads ran, and each finished every step and then saved. */
  assertSaved(threads = 1) {
    const { runs } = this;
    assert.equal(runs.length, threads, `${this.path} has ${runs.length} runs, not ${threads}`);
    for (const { words } of runs) assert.match(words, /^(start end )+save$/);
  }
}
