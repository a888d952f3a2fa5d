// Finds and loads the binary. Unless it is bundled, it reads nothing outside the package, which Node's
// permission model may forbid. It never looks in the working directory.
import { existsSync } from 'node:fs';
import type * as paths from 'node:path';
import { basename, dirname } from 'node:path';

import type Bindings from 'bindings';

import { fileOfBundle, isBundled } from './own-file';

const ADDON = 'sigaction';

// Asking which C library this is takes longer than all of loading, so the dynamic linker decides.
// musl comes first: glibc refuses its binary, whereas musl can be made to accept glibc's.
function hostsOf(system: string): string[] {
  return system.startsWith('linux') ? [`${system}-musl`, `${system}-glibc`] : [system];
}

// `bindings` knows the other places where builds end up. Loading it would add a third to our
// start-up time, so it comes last.
function builtElsewhere(root: string): string[] {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    const bindings = require('bindings') as typeof Bindings;
    const options = { bindings: ADDON, module_root: root, path: true };
    return [bindings(options) as string];
  } catch {
    return []; // `bindings` throws when it finds no binary
  }
}

/** The files to try. A compiled one stands alone: if it is broken, a prebuilt one must not hide it. */
function candidates(root: string, system: string): string[] {
  // Tools that collect a deployment's files, such as @vercel/nft and Turbopack, follow paths that are
  // joined to `__dirname`, and read a parameter as a wildcard. That makes them take beacon.node and
  // warden.node too. They know `join` only from a plain `require`, and the build wraps all others.
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  const path = require('path') as typeof paths;
  const inCheckout = (name: string) => path.join(__dirname, `../build/Release/${name}.node`);
  const compiledByUser = (name: string) =>
    path.join(__dirname, `../native/build/Release/${name}.node`);
  const prebuiltFor = (host: string, name: string) =>
    path.join(__dirname, `../prebuilds/${host}/${name}.node`);

  const compiled = [inCheckout(ADDON), compiledByUser(ADDON)].find(existsSync);
  if (compiled !== undefined) return [compiled];
  const prebuilt = hostsOf(system)
    .map((host) => prebuiltFor(host, ADDON))
    .filter(existsSync);
  return prebuilt.length > 0 ? prebuilt : builtElsewhere(root);
}

/** `prebuilds` lies beside a bundle, or beside the folder that the bundle is in. */
function candidatesOfBundle(file: string | undefined, system: string): string[] {
  const folders = file === undefined ? [] : [dirname(file), dirname(dirname(file))];
  const inEach = folders.map((folder) =>
    hostsOf(system)
      .map((host) => [folder, 'prebuilds', host, `${ADDON}.node`].join('/'))
      .filter(existsSync),
  );
  return inEach.find((found) => found.length > 0) ?? [];
}

// The addon's calls are bound at once, so that the dynamic linker never runs in a handler. Its symbols
// are kept from other libraries, which is not the default on macOS. The two flags are written out
// because loading `node:os` for them would take time.
function open(path: string): unknown {
  const [RTLD_NOW, MACOS_RTLD_LOCAL] = [2, 4];
  const addon = { exports: {} };
  process.dlopen(addon, path, RTLD_NOW | (process.platform === 'darwin' ? MACOS_RTLD_LOCAL : 0));
  return addon.exports;
}

// These are glibc's and musl's words for a library that the kernel will not run.
const ON_NOEXEC_MOUNT = /failed to map segment|Operation not permitted/;

function remedy(failures = ''): string {
  if (ON_NOEXEC_MOUNT.test(failures)) {
    return 'Its folder seems to be on a noexec mount. Install it on another, or mount that with exec.';
  }
  const sources = isBundled ? undefined : `${dirname(__dirname)}/native`;
  if (sources === undefined || !existsSync(`${sources}/binding.gyp`)) {
    const place = fileOfBundle();
    return (
      'For a bundle or a single executable, copy the folder node_modules/sigaction/prebuilds ' +
      `beside it${place === undefined ? '' : `, to ${dirname(place)}/prebuilds`}.`
    );
  }
  return (
    'To compile one, install Python 3, make and a C++17 compiler, and run:\n' +
    `  npx node-gyp rebuild --directory '${sources.replaceAll("'", "'\\''")}'`
  );
}

function cannotStart(problem: string, options?: ErrorOptions): Error {
  const error = new Error(`sigaction cannot start: ${problem}`, options);
  return Object.assign(error, { code: 'ERR_DLOPEN_FAILED' });
}

/** Loads the binary that was compiled here if there is one, and otherwise the prebuilt one. */
export function loadAddon(): unknown {
  if (process.platform !== 'linux' && process.platform !== 'darwin') {
    const name = process.platform === 'win32' ? 'Windows' : process.platform;
    const message = `sigaction is not supported on ${name}: it needs Linux or macOS.`;
    throw Object.assign(new Error(message), { code: 'ENOSYS' });
  }
  const system = `${process.platform}-${process.arch}`;
  const failures: string[] = [];
  let cause: NodeJS.ErrnoException | undefined;
  const paths = isBundled ? [] : candidates(dirname(__dirname), system);
  for (const path of paths.length > 0 ? paths : candidatesOfBundle(fileOfBundle(), system)) {
    try {
      return open(path);
    } catch (error) {
      cause = error as Error;
      failures.push(`${basename(dirname(path))}: ${cause.message}`);
    }
  }
  if (cause === undefined) throw cannotStart(`it has no binary for ${system}. ${remedy()}`);
  if (cause.code === 'ERR_DLOPEN_DISABLED') {
    throw cannotStart('addons are turned off. With --permission, add --allow-addons.', { cause });
  }
  const why = failures.join('; ');
  throw cannotStart(`its binary did not load (${why}). ${remedy(why)}`, { cause });
}
