// Keeps the bytes that a resume cuts from an output, since they may be a user's or another job's.
import fs from 'node:fs';
import { dirname } from 'node:path';

import { tell } from '../base/tell';
import { prefixed } from './errors';
import { cleanUp, piecesOf, renameFile, syncFolder, unless, withFile, writeAll } from './files';
import { hashOf } from './parts';
import { nameBeside, newName } from './replace';

/** A short hash of the file from `start` on. `use` gets each piece. */
function idOf(descriptor: number, start: number, use?: (piece: Buffer) => void): string {
  const hash = hashOf(Buffer.of());
  for (const piece of piecesOf(descriptor, start, Infinity)) {
    hash.update(piece);
    use?.(piece);
  }
  return hash.digest('hex').slice(0, 16);
}

/** An earlier resume may have cut the same bytes. Of a colleague's copy, only the size can be seen. */
function isKeptAlready(name: string, id: string, size: number): boolean {
  const found = fs.lstatSync(name, { throwIfNoEntry: false });
  if (found === undefined) return false;
  const readId = () => withFile(fs.openSync(name, 'r'), (descriptor) => idOf(descriptor, 0));
  if (found.isFile() && found.size === size && (unless(['EACCES'], readId) ?? id) === id)
    return true;
  throw Object.assign(new Error(`${name} is in the way, and holds other bytes.`), {
    code: 'EEXIST',
  });
}

/** The copy gets its name only when it is whole and on the disk. Returns that name. */
function copyEnd(checkpoint: string, source: number, start: number, temporary: string): string {
  const [id, size] = withFile(fs.openSync(temporary, 'wx', 0o600), (copy) => {
    const hash = idOf(source, start, writeAll.bind(undefined, copy));
    fs.fsyncSync(copy);
    return [hash, fs.fstatSync(copy).size];
  });
  const name = nameBeside(checkpoint, id, 'cut');
  if (!isKeptAlready(name, id, size)) renameFile(temporary, name);
  syncFolder(dirname(checkpoint));
  if (fs.fstatSync(source).size <= start + size) return name;
  throw Object.assign(new Error('someone else is writing to it.'), {
    code: 'ERR_CHECKPOINT_OUTPUT',
  });
}

/** Copies the output at `path`, from `start` on, to a file beside the checkpoint, and says so. */
export function keepCut(checkpoint: string, path: string, descriptor: number, start: number): void {
  const temporary = newName(checkpoint, 'tmp');
  try {
    const name = copyEnd(checkpoint, descriptor, start, temporary);
    tell(`${path} goes back to its last save. What came after that is kept in ${name}`);
  } catch (error) {
    const command = `truncate -s ${start} '${path.replaceAll("'", "'\\''")}'`;
    throw prefixed(
      error as Error,
      `The checkpoint ${checkpoint} cannot keep what its output has gained since the last save, so nothing was cut. To give those bytes up, run: ${command}\nThe cause: `,
    );
  } finally {
    cleanUp(fs.unlinkSync, temporary);
  }
}
