// Checksums a directory tree, and polls a SignalHandler as it reads.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { resolve } from 'node:path';

import { SignalHandler, SignalInfo } from 'sigaction';

import { openCheckpoint, trySave } from './checkpoint.mjs';
import { fail, readCommandLine } from './command-line.mjs';

const { directory, manifest } = readCommandLine({
  program: 'checksum.mjs',
  about: `Writes a manifest, by default SHA256SUMS, that sha256sum -c can check.
USR1 prints progress. USR2 saves a checkpoint. Ctrl-Z saves one and stops.
Ctrl-C, QUIT and TERM save one and end. The same command resumes it.`,
  operands: { directory: undefined, manifest: 'SHA256SUMS' },
});
if (!fs.statSync(directory, { throwIfNoEntry: false })?.isDirectory())
  fail(`"${directory}" is not a directory.`);

// A file's name is any bytes, so paths are kept as Latin-1 strings: one character for each byte.
const toText = (path) => Buffer.from(path).toString('latin1');
const toBytes = (text) => Buffer.from(text, 'latin1');

const savedIn = `${manifest}.checkpoint`;
const checkpoint = openCheckpoint(savedIn, {}, (entries) => new Map(entries));
const ownFiles = [manifest, savedIn].map((path) => toText(resolve(path)));
// Beside a checkpoint lie its lock, and any copy that a killed save has left.
const isOwn = (path) =>
  ownFiles.includes(path.replace(/(?<=\.checkpoint)\.(lock|\w{16}\.(tmp|new))$/, ''));
const cwd = toText(process.cwd());
const known = checkpoint.load() ?? new Map(); // path → { version, digest }
const lines = [];
const handler = new SignalHandler();

function save() {
  const saved = trySave(checkpoint, known);
  if (saved) console.log(`Saved ${known.size} checksums in ${savedIn}.`);
  return saved;
}

function obeySignals(path) {
  for (let request; (request = handler()) !== SignalInfo.NOSIGNAL;) {
    if (request === SignalInfo.USER1) {
      console.log(`${lines.length} files done; reading ${toBytes(path)}`);
      continue;
    }
    const saved = save();
    if (request === SignalInfo.STOP) SignalHandler.stopprocess();
    if (request === SignalInfo.TERMINATE) {
      if (!saved) process.exit(1);
      console.log('To resume, run the same command again.');
      process.exit(0); // it dies by the signal, so nobody takes half a run for a whole one
    }
  }
}

const chunk = Buffer.alloc(1 << 20);

function digestOf(path) {
  const hash = createHash('sha256');
  const file = fs.openSync(toBytes(path));
  try {
    for (let size; (size = fs.readSync(file, chunk)) > 0; obeySignals(path)) {
      hash.update(chunk.subarray(0, size));
    }
  } finally {
    fs.closeSync(file);
  }
  return hash.digest('hex');
}

function addFile(path, { size, mtimeMs, ctimeMs }) {
  const version = `${size} ${mtimeMs} ${ctimeMs}`; // a file may change between two runs
  if (known.get(path)?.version !== version) known.set(path, { version, digest: digestOf(path) });
  const escaped = path.replaceAll('\\', '\\\\').replaceAll('\n', '\\n').replaceAll('\r', '\\r');
  lines.push(`${escaped === path ? '' : '\\'}${known.get(path).digest}  ${escaped}\n`);
}

function visit(path) {
  obeySignals(path);
  try {
    const stats = fs.lstatSync(toBytes(path));
    if (stats.isFile() && !isOwn(resolve(cwd, path))) addFile(path, stats);
    if (!stats.isDirectory()) return;
    for (const name of fs.readdirSync(toBytes(path), 'latin1').sort()) {
      visit(path.endsWith('/') ? path + name : `${path}/${name}`);
    }
  } catch (error) {
    if (error.syscall === undefined) throw error;
    console.error(`Skipped: ${error.message}`);
    process.exitCode = 1;
  }
}

console.log(`Checksumming ${directory} as pid ${process.pid}, with ${known.size} files known.`);
visit(toText(directory).replace(/\/*$/, '/')); // the slash follows a link to a directory
try {
  fs.writeFileSync(manifest, toBytes(lines.join('')));
} catch (error) {
  save();
  fail(`Cannot write ${manifest}: ${error.message}`);
}
checkpoint.remove();
console.log(`Wrote ${lines.length} checksums to ${manifest}.`);
