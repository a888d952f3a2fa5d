// What the development scripts have in common. It must work before anything is installed.
import { spawnSync } from 'node:child_process';
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = dirname(dirname(fileURLToPath(import.meta.url)));

export const tool = (name) => join(root, 'node_modules', '.bin', name);

/** Runs a command in the checkout, and ends this script if it fails. */
export function run(command, args, options = {}) {
  const { status, signal, error } = spawnSync(command, args, {
    cwd: root,
    stdio: 'inherit',
    ...options,
  });
  if (status === 0) return;
  console.error(`${[command, ...args].join(' ')} failed: ${error?.message ?? signal ?? status}`);
  process.exit(1);
}

export function filesIn(folder) {
  return readdirSync(folder, { recursive: true })
    .map((name) => join(folder, name))
    .filter((path) => statSync(path).isFile())
    .sort();
}

// A folder's own time tells of a file that was removed or renamed.
const withContents = (path) =>
  statSync(path).isDirectory()
    ? [path, ...readdirSync(path).flatMap((name) => withContents(join(path, name)))]
    : [path];

/** Whether `output` is missing, or older than any of these files or folders. */
export function isStale(output, inputs) {
  if (!existsSync(join(root, output))) return true;
  const builtAt = statSync(join(root, output)).mtimeMs;
  return inputs
    .flatMap((input) => withContents(join(root, input)))
    .some((path) => statSync(path).mtimeMs > builtAt);
}

/** Installs large development tools into `.cache/<name>`, apart from the default install. */
export function installOnDemand(name, dependencies) {
  const folder = join(root, '.cache', name);
  const manifest = JSON.stringify({ private: true, dependencies });
  const stamp = join(folder, 'installed.json');
  const isInstalled = () => existsSync(stamp) && readFileSync(stamp, 'utf8') === manifest;
  if (!isInstalled()) {
    // Two test files may ask at once, so each installs apart, and the first to finish moves in.
    const apart = `${folder}.${process.pid}`;
    mkdirSync(apart, { recursive: true });
    for (const file of ['package.json', 'installed.json'])
      writeFileSync(join(apart, file), manifest);
    // --force, because some of them are for another processor.
    const flags = ['--force', '--ignore-scripts', '--no-bin-links', '--loglevel=error'];
    run('npm', ['install', '--prefix', apart, ...flags], { cwd: apart });
    try {
      if (existsSync(folder) && !isInstalled()) rmSync(folder, { recursive: true });
      renameSync(apart, folder);
    } catch (error) {
      if (!isInstalled()) throw error;
      rmSync(apart, { recursive: true });
    }
  }
  return join(folder, 'node_modules');
}

/** The keys of `table` that are named, by default on the command line; all of them if none is. */
export function chooseFrom(table, what, names = process.argv.slice(2)) {
  const unknown = names.find((name) => !Object.hasOwn(table, name));
  if (unknown === undefined) return names.length > 0 ? names : Object.keys(table);
  console.error(`There is no ${what} "${unknown}". Choose from: ${Object.keys(table).join(', ')}.`);
  process.exit(2);
}

/** Where this Node is installed, if its headers came with it. */
export const nodePrefix = [dirname(dirname(process.execPath))].find((prefix) =>
  existsSync(join(prefix, 'include/node/uv.h')),
);

/** Runs node-gyp, showing only problems. It downloads headers only if this Node has none. */
export function nodeGyp(step, options = {}) {
  const headers = nodePrefix === undefined ? [] : [`--nodedir=${nodePrefix}`];
  const args = [step, '--jobs=max', '--loglevel=warn', ...headers];
  run(tool('node-gyp'), args, { stdio: ['ignore', 'ignore', 'inherit'], ...options });
}

export function readyNodePty() {
  // node-pty 1.1 ships this without its executable bit.
  const spawnHelper = `${root}/node_modules/node-pty/prebuilds/${process.platform}-${process.arch}/spawn-helper`;
  if (existsSync(spawnHelper)) chmodSync(spawnHelper, 0o755);
}
