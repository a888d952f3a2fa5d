// The outputs of one checkpoint: which files may be opened, and what a save records of them.
import fs from 'node:fs';
import { dirname, relative, resolve, sep } from 'node:path';

import { wrongState } from '../base/errors';
import { copyAccess } from './access';
import { keepCut } from './cut';
import { explaining, howToStartAgain, refusal } from './errors';
import { piecesOf, removeFile, unless, withFile } from './files';
import { pathOfOutput, type OutputRecord } from './format';
import { LINE_BYTES, Marks } from './marks';
import {
  cannotOpen,
  checkSaved,
  emptyExtent,
  openSaved,
  Output,
  type CheckpointOutput,
} from './output';
import { resolveLinks } from './paths';
import { forEvery } from './unclosed';

/** One name for a file, however the program spells it, and even if its folder is missing. */
const locate = (path: string) => unless(['ENOENT'], () => resolveLinks(path)) ?? resolve(path);

const byPath = (records: OutputRecord[]) => new Map(records.map((record) => [record.path, record]));

export class Outputs {
  /** What the checkpoint's file says, by `path`. */
  #records = new Map<string, OutputRecord>();
  #hasState = false;
  /** The record of PATH.done. */
  #done: OutputRecord | undefined;
  /** By the `path` of their records. */
  readonly #open = new Map<string, Output>();
  readonly #note: (records: OutputRecord[]) => void;
  /** It throws to refuse the program's write. */
  beforeWrite = (): void => undefined;

  /** `note` must put a new job's records in the checkpoint's file. */
  constructor(
    readonly checkpoint: string,
    note: (records: OutputRecord[]) => void,
  ) {
    this.#note = note;
  }

  /** Whether the job has an output of the program's. */
  get hasAny(): boolean {
    return this.#records.size > (this.#done ? 1 : 0);
  }

  get markCount(): number {
    return this.#done ? (this.#open.get(this.#done.path) ?? this.#done).size / LINE_BYTES : 0;
  }

  /** Call it with what the checkpoint's file says, whenever that has been read or written. */
  follow(records: OutputRecord[], hasState: boolean): void {
    this.#records = byPath(records);
    this.#hasState = hasState;
    this.#done = records.find((record) => record.holdsMarks);
  }

  /** Throws unless each open output ends where the save with these records left it. */
  checkInStepWith(records: OutputRecord[]): void {
    const saved = byPath(records);
    for (const [path, output] of this.#open) {
      if (saved.get(path)?.size === output.size) continue;
      throw wrongState(
        `The checkpoint ${this.checkpoint} cannot be loaded again: its output ${path} has been written since that save, and load() rolls no output back. Close the checkpoint, and open it anew.`,
      );
    }
  }

  open(given: string, overwrite: boolean): CheckpointOutput {
    return explaining(`The checkpoint ${this.checkpoint} cannot open its output ${given}`, () => {
      if (fs.statSync(given, { throwIfNoEntry: false })?.isFile() === false) {
        throw this.#refusal(given, 'is not a regular file. Use another path.');
      }
      const path = locate(given);
      const record = this.#recordOf(path);
      const isOwn = ['', '.lock', '.done'].some((ending) => path === this.checkpoint + ending);
      if (record ? record.holdsMarks : isOwn)
        throw this.#refusal(path, "is one of the checkpoint's own files. Use another path.");
      const output = record
        ? (this.#open.get(record.path) ?? this.#resume(path, record, overwrite))
        : this.#begin(path, overwrite);
      return output.handle;
    });
  }

  /** The marks of the last save. It changes no file. */
  readMarks(): Marks {
    const [record, marks] = [this.#done, new Marks(this.markCount)];
    if (record === undefined && (this.#hasState || this.#recordOf(`${this.checkpoint}.done`)))
      throw this.otherJob(
        'it was saved without checkpoint.each, so it does not say which items are done',
      );
    if (record === undefined || record.size === 0) return marks;
    const path = this.#pathOf(record);
    explaining(`The checkpoint ${this.checkpoint} cannot read ${path}`, () => {
      withFile(openSaved(this, path, record, fs.constants.O_RDONLY), (descriptor) => {
        checkSaved(this, path, record, descriptor);
        for (const lines of piecesOf(descriptor, 0, record.size, LINE_BYTES << 12))
          marks.read(lines);
      });
    });
    return marks;
  }

  /** Opens PATH.done. What it cuts from that file is nobody's result, and is not kept. */
  openDone(): Output {
    const own = `${this.checkpoint}.done`;
    const record = this.#done ?? {
      path: this.#fromFolder(own),
      ...emptyExtent(),
      holdsMarks: true,
    };
    const path = this.#pathOf(record);
    for (const output of this.#open.values()) output.cutBack();
    return explaining(`The checkpoint ${this.checkpoint} cannot open ${path}`, () => {
      if (record !== this.#done) this.#note([...this.#all(), record]);
      if (record.size === 0) {
        removeFile(path);
        fs.closeSync(fs.openSync(path, 'wx', 0o600));
      }
      return this.#openAt(path, record, (_, descriptor) => {
        copyAccess(this.checkpoint, descriptor);
      });
    });
  }

  /** Call it when the checkpoint's file has been deleted. */
  finish(): void {
    const done = this.#done;
    this.follow([], false);
    this.close();
    if (done !== undefined) removeFile(this.#pathOf(done));
  }

  otherJob(problem: string): Error {
    const message = `is for another job: ${problem}. It was left as it is. ${this.#advice()}`;
    return refusal('ERR_CHECKPOINT_JOB', this.checkpoint, message);
  }

  changed(path: string, problem: string): Error {
    return this.#refusal(
      path,
      `${problem}. No file was changed. Restore the output. ${this.#advice()}`,
    );
  }

  /** Puts every open output on the disk, and returns the records for a save. */
  sync(): OutputRecord[] {
    for (const output of this.#open.values()) output.checkNoFailure();
    return this.#all().map((record) => ({ ...record, ...this.#open.get(record.path)?.sync() }));
  }

  close(): void {
    const outputs = [...this.#open.values()];
    this.#open.clear();
    forEvery(outputs, (output) => {
      output.close();
    });
  }

  /** A record's path differs from the file's only if a link has changed since. */
  #recordOf(path: string): OutputRecord | undefined {
    const fileOf = (known: OutputRecord) =>
      this.#open.get(known.path)?.path ?? locate(this.#pathOf(known));
    return (
      this.#records.get(this.#fromFolder(path)) ??
      this.#all().find((known) => fileOf(known) === path)
    );
  }

  #resume(path: string, record: OutputRecord, overwrite: boolean): Output {
    const keep = (size: number, descriptor: number) => {
      if (size <= record.size || (overwrite && !this.#hasState)) return;
      keepCut(this.checkpoint, path, descriptor, record.size);
    };
    // `each` may yet refuse its list, and must then have changed no file.
    const done = this.#done;
    return this.#openAt(path, record, keep, !!done?.size && !this.#open.has(done.path));
  }

  #openAt(
    path: string,
    record: OutputRecord,
    beforeCut: (size: number, descriptor: number) => void,
    cutsLater = false,
  ): Output {
    const output = new Output(this, path, record, beforeCut, cutsLater);
    this.#open.set(record.path, output);
    return output;
  }

  #begin(path: string, overwrite: boolean): Output {
    if (this.#hasState) {
      const own =
        this.#all()
          .map((record) => this.#pathOf(record))
          .join(', ') || 'none';
      throw this.#refusal(
        path,
        `is not one of the outputs of the saved job, which are: ${own}. A job opens all its outputs before its first save, and resumes with the same paths. ${this.#advice()}`,
      );
    }
    const record = { path: this.#fromFolder(path), ...emptyExtent() };
    return this.#openAt(path, record, (size) => {
      if (size > 0 && !overwrite) {
        throw this.#refusal(
          path,
          `has ${size} bytes that this job has not written, and was left as it is. Move it away, use another path, or pass { overwrite: true } to lose them.`,
        );
      }
      this.#note([...this.#all(), record]);
    });
  }

  #all(): OutputRecord[] {
    return [...this.#records.values()];
  }

  #fromFolder(path: string): string {
    return relative(dirname(this.checkpoint), path).replaceAll(sep, '/');
  }

  #pathOf(record: OutputRecord): string {
    return pathOfOutput(this.checkpoint, record);
  }

  #advice(): string {
    return howToStartAgain(this.#all().map((record) => this.#pathOf(record)));
  }

  #refusal(path: string, problem: string): Error {
    return cannotOpen(this.checkpoint, path, problem);
  }
}
