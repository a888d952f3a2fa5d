// One run's use of a checkpoint's file. It needs no addon, so `sigaction/optional` has it too.
import { wrongState, wrongType } from '../base/errors';
import { warnOnce } from '../base/warn';
import { explaining } from './errors';
import { retrying, unless, withFile } from './files';
import { decode, encode, pathOfOutput, type Head, type Reading } from './format';
import { checkJob } from './job';
import { resolveLinks, toPath } from './paths';
import {
  clearLeftovers,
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
function read(path: string, use: (file: Reading, descriptor: number) => unknown): unknown {
  return explaining(`The checkpoint ${path} cannot be read`, () =>
    retrying(['ESTALE'], () => {
      const opened = openCurrent(path);
      if (opened === undefined) return undefined;
      return withFile(opened, () => use(decode(path, opened), opened));
    }),
  );
}

export class Store {
  readonly #path: string;
  readonly #job: unknown;
  /** The marks that the file can have, unless another run has saved to it. */
  #ownMarks: string[] = [];
  #mayHaveLeftovers = true;
  #isClosed = false;

  static read(path: string | URL): unknown {
    return read(toPath(path), (file) => file.readState());
  }

  /** Finds every problem now, while there is no work to lose. */
  constructor(given: string | URL, job: unknown, lock?: (path: string) => void) {
    const named = toPath(given);
    const path = explaining(`The checkpoint ${named} cannot be opened`, () => resolveLinks(named));
    this.#path = path;
    this.#job = (deserialize(path, serializeJob(path, job)) as Head).job; // as a file would give it back
    this.#explaining('cannot be opened', () => {
      tryToSave(path);
      lock?.(path);
      retrying(['ESTALE'], putInPlace.bind(undefined, path));
    });
    this.#read((file) => {
      file.check();
    });
  }

  load(): unknown {
    this.checkOpen();
    return this.#read((file) => file.readState());
  }

  save(state: unknown): void {
    this.checkOpen();
    if (state === undefined) throw wrongType('state', 'a value that load() can give back', state);
    this.#write({ job: this.#job, outputs: [] }, serializeState(this.#path, state));
  }

  remove(): void {
    this.checkOpen();
    this.#explaining('cannot be removed', removeEveryCopy.bind(undefined, this.#path));
  }

  close(): void {
    this.#isClosed = true;
  }

  checkOpen(): void {
    if (this.#isClosed) throw wrongState(`The checkpoint ${this.#path} has been closed`);
  }

  #read(use: (file: Reading) => unknown): unknown {
    return read(this.#path, (file, descriptor) => {
      const outputs = file.outputs.map((record) => pathOfOutput(this.#path, record));
      checkJob(this.#path, file.job, this.#job, outputs);
      this.#ownMarks = [markOf(descriptor)];
      return use(file);
    });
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
