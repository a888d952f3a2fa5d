// One run's use of a checkpoint's file. It needs no addon, so `sigaction/optional` has it too.
import fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { inspect, isDeepStrictEqual } from 'node:util';

import { wrongState, wrongType } from '../base/errors';
import { load } from '../base/runtime';
import { explaining, howToStartAgain, refusal } from './errors';
import { openToRead, removeFile, syncFolder, withFile, writeNewFile } from './files';
import { decode, encode, type Reading } from './format';
import { resolveLinks, toPath } from './paths';
import { deserialize, serializeJob, serializeState } from './values';

function read(path: string, use: (file: Reading) => unknown): unknown {
  return explaining(`The checkpoint ${path} cannot be read`, () => {
    const opened = openToRead(path);
    return opened === undefined ? undefined : withFile(opened, () => use(decode(path, opened)));
  });
}

const showJob = (job: unknown) =>
  inspect(job, { breakLength: Infinity, maxArrayLength: 8, maxStringLength: 80 }).slice(0, 400);

/** With no lock, two runs may save at once, so each has a temporary file of its own. */
function temporaryFileWithNoLock(path: string): string {
  const [folder, name] = [dirname(path), basename(path)];
  for (const left of fs.readdirSync(folder)) {
    if (left.replace(/\.[\da-f]{16}\.tmp$/, '/') === `${name}/`) removeFile(join(folder, left));
  }
  return `${path}.${load.crypto().randomBytes(8).toString('hex')}.tmp`;
}

export class Store {
  readonly #path: string;
  readonly #temporary: string;
  readonly #job: unknown;
  #isClosed = false;

  static read(path: string | URL): unknown {
    return read(toPath(path), (file) => file.readState());
  }

  /** Finds every problem now, while there is no work to lose. `lock` returns false if it cannot lock. */
  constructor(path: string | URL, job: unknown, lock: (path: string) => boolean) {
    this.#path = resolveLinks(toPath(path));
    this.#job = (deserialize(this.#path, serializeJob(this.#path, job)) as Reading).job;
    const isLocked = lock(this.#path);
    this.#temporary = isLocked ? `${this.#path}.tmp` : temporaryFileWithNoLock(this.#path);
    read(this.#path, (file) => {
      this.#checkJob(file).check();
    });
    // The trial writes no byte: a job on a full disk must still be able to load, and then make room.
    this.#write(
      () => undefined,
      () => {
        removeFile(this.#temporary);
      },
    );
  }

  load(): unknown {
    this.checkOpen();
    return read(this.#path, (file) => this.#checkJob(file).readState());
  }

  #checkJob(contents: Reading): Reading {
    if (isDeepStrictEqual(contents.job, this.#job)) return contents;
    throw refusal(
      'ERR_CHECKPOINT_JOB',
      this.#path,
      `is for another job, ${showJob(contents.job)}, and not for ${showJob(this.#job)}. ` +
        `It was left as it is. Use another path. ${howToStartAgain([])}`,
    );
  }

  save(state: unknown): void {
    this.checkOpen();
    if (state === undefined) throw wrongType('state', 'a value that load() can give back', state);
    this.#write(
      encode(this.#path, { job: this.#job, outputs: [] }, serializeState(this.#path, state)),
      () => {
        fs.renameSync(this.#temporary, this.#path);
      },
    );
  }

  remove(): void {
    this.checkOpen();
    removeFile(this.#path);
    syncFolder(dirname(this.#path));
  }

  close(): void {
    this.#isClosed = true;
  }

  checkOpen(): void {
    if (this.#isClosed) throw wrongState(`The checkpoint ${this.#path} has been closed`);
  }

  #write(write: (descriptor: number) => unknown, finish: () => void): void {
    writeNewFile(this.#temporary, this.#path, write, finish);
    syncFolder(dirname(this.#path));
  }
}
