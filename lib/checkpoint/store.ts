// One run's use of a checkpoint's file. It needs no addon, so `sigaction/optional` has it too.
import { wrongState, wrongType } from '../base/errors';
import { warnOnce } from '../base/warn';
import { explaining } from './errors';
import { openToRead, retrying, unless, withFile } from './files';
import { decode, encode, pathOfOutput, type Head, type Reading } from './format';
import type { Tenure } from './host';
import { checkJob } from './job';
import { checkOutputOptions, type OutputOptions } from './options';
import type { CheckpointOutput } from './output';
import { Outputs } from './outputs';
import { resolveLinks, toPath } from './paths';
import {
  clearLeftovers,
  isUntouched,
  markAt,
  markOf,
  openCurrent,
  putInPlace,
  removeEveryCopy,
  replace,
} from './replace';
import { tryToSave } from './trial';
import { deserialize, serializeJob, serializeState, type SerializedState } from './values';

/** Undefined if there is no file. On NFS a file goes stale when another host replaces it. */
function read<T>(
  path: string,
  use: (file: Reading, descriptor: number) => T,
  open = openCurrent,
): T | undefined {
  return explaining(`The checkpoint ${path} cannot be read`, () =>
    retrying(['ESTALE'], () => {
      const opened = open(path);
      if (opened === undefined) return undefined;
      return withFile(opened, () => use(decode(path, opened), opened));
    }),
  );
}

export class Store {
  readonly #path: string;
  readonly #job: unknown;
  readonly outputs: Outputs;
  /** Whether the program has had a state from this run, or has given one to it. */
  #hasBegun = false;
  /** The marks that the file can have, unless another run has saved to it. */
  #ownMarks: string[] = [];
  #mayHaveLeftovers = true;
  #isClosed = false;

  static read(path: string | URL): unknown {
    return read(toPath(path), (file) => file.readState());
  }

  /** Finds every problem now, while there is no work to lose. */
  constructor(given: string | URL, job: unknown, tenure: Tenure) {
    const named = toPath(given);
    const path = explaining(`The checkpoint ${named} cannot be opened`, () => resolveLinks(named));
    this.#path = path;
    this.outputs = new Outputs(path, (outputs) => {
      this.#write({ job: undefined, outputs });
    });
    this.#job = (deserialize(path, serializeJob(path, job)) as Head).job; // as a file would give it back
    this.#explaining('cannot be opened', () => {
      tryToSave(path);
      tenure.lock(path);
      this.#mayHaveLeftovers = !isUntouched(path);
      if (this.#mayHaveLeftovers) retrying(['ESTALE'], putInPlace.bind(undefined, path));
    });
    this.#read((file) => {
      file.check();
    });
  }

  load(): unknown {
    this.checkOpen();
    const state = this.#read((file, descriptor) => {
      // A job may write its header before its first load.
      const isAsOpened = !this.#hasBegun && this.#ownMarks.includes(markOf(descriptor));
      if (!isAsOpened) this.outputs.checkInStepWith(file.outputs);
      return file.readState();
    });
    this.#hasBegun = true;
    return state;
  }

  output(path: string | URL, options?: OutputOptions): CheckpointOutput {
    this.checkOpen();
    const [named, { overwrite }] = [toPath(path), checkOutputOptions(options)];
    return this.outputs.open(named, overwrite);
  }

  save(state: unknown): void {
    this.checkOpen();
    if (state === undefined) throw wrongType('state', 'a value that load() can give back', state);
    const serialized = serializeState(this.#path, state);
    this.#write({ job: this.#job, outputs: this.outputs.sync() }, serialized);
    this.#hasBegun = true;
  }

  remove(): void {
    this.checkOpen();
    this.outputs.sync();
    this.#explaining('cannot be removed', removeEveryCopy.bind(undefined, this.#path));
    this.outputs.finish();
  }

  close(): void {
    this.#isClosed = true;
    this.outputs.close();
  }

  checkOpen(): void {
    if (this.#isClosed) throw wrongState(`The checkpoint ${this.#path} has been closed`);
  }

  #read(use: (file: Reading, descriptor: number) => unknown): unknown {
    const isNew = !this.#mayHaveLeftovers && this.#ownMarks.length === 0;
    const check = (file: Reading, descriptor: number) => {
      const outputs = file.outputs.map((record) => pathOfOutput(this.#path, record));
      if (file.hasState) checkJob(this.#path, file.job, this.#job, outputs);
      const result = use(file, descriptor);
      this.#ownMarks = [markOf(descriptor)];
      if (isNew) this.#mayHaveLeftovers = true; // another run has been here since
      this.outputs.follow(file.outputs, file.hasState);
      return { result };
    };
    const found = read(this.#path, check, isNew ? openToRead : openCurrent);
    if (found !== undefined) return found.result;
    // Someone may have deleted the file, and then no output belongs to a saved state.
    this.outputs.checkInStepWith([]);
    this.outputs.follow([], false);
    return undefined;
  }

  #write(head: Head, state?: SerializedState): void {
    const [path, write] = [this.#path, encode(this.#path, head, state)];
    this.#explaining('cannot be saved', () => {
      this.#warnOfAnotherRun();
      if (this.#mayHaveLeftovers) clearLeftovers(path);
      this.#mayHaveLeftovers = true;
      // A save that throws may have replaced the file all the same.
      replace(path, (descriptor) => this.#ownMarks.push(write(descriptor).toString('hex')));
      this.#ownMarks = this.#ownMarks.slice(-1);
      this.#mayHaveLeftovers = false;
    });
    this.outputs.follow(head.outputs, state !== undefined);
  }

  #warnOfAnotherRun(): void {
    const mark = unless(['ESTALE', 'EACCES', 'EPERM', 'EBUSY'], () => markAt(this.#path));
    if (mark === undefined || this.#ownMarks.includes(mark)) return;
    warnOnce(
      `another run has saved to the checkpoint ${this.#path}, and this save replaces its state. ` +
        'No lock keeps the two apart, so end one of them, or give each a path of its own.',
    );
  }

  #explaining(failure: string, action: () => void): void {
    explaining(`The checkpoint ${this.#path} ${failure}`, action);
  }
}
