// The outputs of one checkpoint: which files may be opened, and what a save records of them.
import fs from 'node:fs';
import { dirname, relative, resolve, sep } from 'node:path';

import { wrongState } from '../base/errors';
import { explaining, howToStartAgain, refusal } from './errors';
import { unless } from './files';
import { pathOfOutput, type OutputRecord } from './format';
import { emptyExtent, Output, type CheckpointOutput } from './output';
import { resolveLinks } from './paths';
import { forEvery } from './unclosed';

/** One name for a file, however the program spells it, and even if its folder is missing. */
const locate = (path: string) => unless(['ENOENT'], () => resolveLinks(path)) ?? resolve(path);

export class Outputs {
  readonly #checkpoint: string;
  /** What the checkpoint's file says. */
  #records: OutputRecord[] = [];
  #hasState = false;
  /** By the `path` of their records. */
  readonly #open = new Map<string, Output>();

  constructor(checkpoint: string) {
    this.#checkpoint = checkpoint;
  }

  /** Call it with what the checkpoint's file says, whenever that has been read or written. */
  follow(records: OutputRecord[], hasState: boolean): void {
    this.#records = records;
    this.#hasState = hasState;
  }

  /** Throws unless each open output ends where the save with these records left it. */
  checkInStepWith(records: OutputRecord[]): void {
    for (const [path, output] of this.#open) {
      if (records.find((record) => record.path === path)?.size === output.size) continue;
      throw wrongState(
        `The checkpoint ${this.#checkpoint} cannot be loaded again: its output ${path} has been written since that save, and load() rolls no output back. Close the checkpoint, and open it anew.`,
      );
    }
  }

  /** `note` must put a new job's records in the checkpoint's file. */
  open(
    given: string,
    overwrite: boolean,
    note: (records: OutputRecord[]) => void,
  ): CheckpointOutput {
    return explaining(`The checkpoint ${this.#checkpoint} cannot open its output ${given}`, () => {
      if (fs.statSync(given, { throwIfNoEntry: false })?.isFile() === false) {
        throw this.#refusal(given, 'is not a regular file. Use another path.');
      }
      const path = locate(given);
      const record = this.#records.find((known) => locate(this.#pathOf(known)) === path);
      const output = record
        ? (this.#open.get(record.path) ?? this.#resume(path, record))
        : this.#begin(path, overwrite, note);
      return output.handle;
    });
  }

  /** Puts every open output on the disk, and returns the records for a save. */
  sync(): OutputRecord[] {
    for (const output of this.#open.values()) output.checkNoFailure();
    return this.#records.map((record) => ({ ...record, ...this.#open.get(record.path)?.sync() }));
  }

  close(): void {
    const outputs = [...this.#open.values()];
    this.#open.clear();
    forEvery(outputs, (output) => {
      output.close();
    });
  }

  #resume(path: string, record: OutputRecord, beforeCut?: (size: number) => void): Output {
    const refuse = (problem: string) =>
      this.#refusal(path, `${problem}. No file was changed. Restore the output. ${this.#advice()}`);
    const output = new Output(this.#checkpoint, path, record, refuse, beforeCut);
    this.#open.set(record.path, output);
    return output;
  }

  #begin(path: string, overwrite: boolean, note: (records: OutputRecord[]) => void): Output {
    if (path === this.#checkpoint || path === `${this.#checkpoint}.lock`) {
      throw this.#refusal(path, "is one of the checkpoint's own files. Use another path.");
    }
    if (this.#hasState) {
      const own = this.#records.map((record) => this.#pathOf(record)).join(', ') || 'none';
      throw this.#refusal(
        path,
        `is not one of the outputs of the saved job, which are: ${own}. A job opens all its outputs before its first save, and resumes with the same paths. ${this.#advice()}`,
      );
    }
    const fromFolder = relative(dirname(this.#checkpoint), path).replaceAll(sep, '/');
    const record = { path: fromFolder, ...emptyExtent() };
    return this.#resume(path, record, (size) => {
      if (size > 0 && !overwrite) {
        throw this.#refusal(
          path,
          `has ${size} bytes that this job has not written, and was left as it is. Move it away, use another path, or pass { overwrite: true } to lose them.`,
        );
      }
      note([...this.#records, record]);
    });
  }

  #pathOf(record: OutputRecord): string {
    return pathOfOutput(this.#checkpoint, record);
  }

  #advice(): string {
    return howToStartAgain(this.#records.map((record) => this.#pathOf(record)));
  }

  #refusal(path: string, problem: string): Error {
    return refusal(
      'ERR_CHECKPOINT_OUTPUT',
      this.#checkpoint,
      `cannot open the output ${path}: that file ${problem}`,
    );
  }
}
