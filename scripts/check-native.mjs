// Holds native/ to its three rules: includes point one way, state lives where it should, and the
// signal handler calls nothing that is unsafe in a handler.
// It checks the folder that is named, or the checkout's. It needs Linux.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, relative, resolve } from 'node:path';

import { filesIn, root } from './shared.mjs';

// Lowest first. A file may include from its own folder and from those before it.
const FOLDERS = ['handler', 'os', 'state', 'coexist', 'delivery', 'napi', 'loop', 'addon'];

const SAFE = new Set([
  // From signal-safety(7).
  ...['_exit', 'clock_gettime', 'getpid', 'memcpy', 'memset', 'pthread_sigmask', 'raise'],
  ...['sigaction', 'sigaddset', 'sigemptyset', 'sigfillset', 'tcgetattr', 'write'],
  '__errno_location', // errno
  'syscall', // only for gettid, which glibc 2.17 has no function for
  // The compiler's own.
  ...['_GLOBAL_OFFSET_TABLE_', '__stack_chk_fail', '__stack_chk_guard'],
]);

const native = resolve(process.argv[2] ?? join(root, 'native'));
const sources = filesIn(native).filter((file) => /\.(cc?|h)$/.test(file));
const folderOf = (path) => relative(native, path).split('/')[0];

function wrongIncludes(file) {
  const rank = FOLDERS.indexOf(folderOf(file));
  if (rank < 0) return [`${relative(native, file)} is in no known folder`];
  return [...readFileSync(file, 'utf8').matchAll(/^\s*#\s*include\s*(["<])(.*)[">]/gm)]
    .filter(([, opening, path]) => {
      const other = FOLDERS.indexOf(folderOf(join(native, path)));
      return other > rank || (other < 0 && opening === '"');
    })
    .map(([, , path]) => `${relative(native, file)} must not include ${path}`);
}

/** A variable that one file uses stands at the top of that file, and any other in `State`. */
function misplacedState() {
  const texts = sources.map((file) => [relative(native, file), readFileSync(file, 'utf8')]);
  const hidden = texts
    .filter(([, text]) => /^ +static (?!const|\w+ \w+\()/m.test(text))
    .map(([file]) => `${file} hides a static variable in a function or a class`);
  const [, struct] = /^struct State {([^]*?)^};/m.exec(
    readFileSync(join(native, 'state/state.h'), 'utf8'),
  );
  const lonely = [...struct.matchAll(/^ {2}\w[^(\n=;{]* (\w+)(?: = [\w:]+)?;/gm)]
    .map(([, field]) => field)
    .filter((field) => {
      const users = texts.filter(([, text]) => new RegExp(`state\\.${field}\\b`).test(text));
      const hasMethod = struct.split(new RegExp(`\\b${field}\\b(?=[.,;) ])`)).length > 2;
      return users.length + Number(hasMethod) < 2;
    })
    .map((field) => `State::${field} is used by one file, and belongs there`);
  return [...hidden, ...lonely];
}

/** Unoptimized too, since an optimizer can remove a call that another compiler would keep. */
function handlersCalls(optimization) {
  const work = mkdtempSync(join(tmpdir(), 'sigaction-'));
  const run = (command, ...args) => execFileSync(command, args, { cwd: work, encoding: 'utf8' });
  try {
    const files = sources.filter((file) => folderOf(file) === 'handler' && file.endsWith('.cc'));
    const flags = ['-std=c++17', '-fPIC', '-fno-exceptions', '-fkeep-static-functions', '-w'];
    run('g++', '-c', optimization, ...flags, '-I', native, ...files);
    run('ld', '-r', '-o', 'joined', ...files.map((file) => basename(file, '.cc') + '.o'));
    return run('nm', '-u', '--format=just-symbols', 'joined').trim().split('\n');
  } finally {
    rmSync(work, { recursive: true });
  }
}

const calls = new Set(['-O0', '-O2'].flatMap(handlersCalls));
const problems = [
  ...sources.flatMap(wrongIncludes),
  ...misplacedState(),
  ...[...calls].filter((name) => !SAFE.has(name)).map((name) => `the handler calls ${name}`),
];
for (const problem of problems) console.error(problem);
if (problems.length > 0) process.exitCode = 1;
else console.log(`Includes point one way, and the handler calls only: ${[...calls].join(' ')}`);
