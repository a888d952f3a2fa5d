// Cross-compiles the addon, its beacon and its warden into prebuilds/<host>/, for every host or for
// those named. It needs micromamba to fetch Zig, and LLVM's linker, `lld`, for the macOS binaries.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';

import { fetchZig } from './fetch.mjs';
import { HOSTS } from './hosts.mjs';
import { chooseFrom, filesIn, nodePrefix, root, run } from './shared.mjs';

const hosts = chooseFrom(HOSTS, 'host');

if (nodePrefix === undefined) {
  console.error(`${process.execPath} came without its headers. Use a Node that has them.`);
  process.exit(1);
}
if (hosts.some((host) => host.startsWith('darwin')) && spawnSync('lld').error) {
  console.error('The macOS binaries are linked with lld. Install it, or name only Linux hosts.');
  process.exit(1);
}

run(process.execPath, ['scripts/build.mjs']);
const { zig, zigLibraries } = fetchZig();

const {
  target_defaults: common,
  targets: [addon, beacon, warden],
} = JSON.parse(readFileSync(join(root, 'native/binding.gyp'), 'utf8'));

const PRODUCTS = [
  {
    target: addon,
    compiler: 'c++',
    inputs: [
      ...['-fno-exceptions', '-fno-rtti', ...addon.cflags_cc],
      ...addon.defines.map((name) => `-D${name}`),
      ...['-Inative', '-isystem', 'node_modules/node-addon-api'],
      ...['-isystem', join(nodePrefix, 'include/node')],
      ...filesIn(join(root, 'native')).filter((file) => /(?<!\/warden\/\w+)\.cc$/.test(file)),
    ],
    linuxLibraries: ['-ldl', '-lpthread'],
  },
  {
    target: beacon,
    compiler: 'cc',
    inputs: beacon.sources.map((file) => `native/${file}`),
    linuxLibraries: [],
  },
  {
    target: warden,
    compiler: 'c++',
    inputs: [
      ...['-fno-exceptions', '-fno-rtti', ...warden.cflags_cc, '-Inative'],
      ...warden.sources.map((file) => `native/${file}`),
    ],
    linuxLibraries: [],
  },
];

const isProgram = (target) => target.type === 'executable';

const compiling = (host, { target, compiler, inputs }) => [
  ...[compiler, '-target', HOSTS[host], '-fPIC', '-O2', '-s', '-Werror'],
  ...(isProgram(target) ? [] : ['-shared']),
  ...[...common.cflags, ...inputs],
];

function buildForLinux(host, product, output) {
  const ldflags = isProgram(product.target) ? [] : common.ldflags;
  const fromGyp = ldflags.map((flag) => flag.replace('../<(native)', 'native'));
  run(zig, [...compiling(host, product), ...fromGyp, ...product.linuxLibraries, '-o', output]);
}

/** Has Zig compile and link, and returns the objects and archives that it gave to its linker. */
function objectsFor(host, product) {
  const unwanted = mkdtempSync(join(tmpdir(), 'sigaction-'));
  const { status, stderr } = spawnSync(
    zig,
    [...compiling(host, product), '-undefined', 'dynamic_lookup', '-o', join(unwanted, 'linked')],
    { cwd: root, env: { ...process.env, ZIG_VERBOSE_LINK: '1' }, encoding: 'utf8' },
  );
  rmSync(unwanted, { recursive: true });
  const command = /^zig ld .*/m.exec(stderr);
  if (status !== 0 || command === null) throw new Error(`Zig failed for ${host}:\n${stderr}`);
  return command[0].split(/ (?=[-/])/).filter((word) => /^\/.*\.[oa]$/.test(word));
}

// Zig's own linker for macOS takes no list of exports, and would export its whole C++ library.
function buildForMacos(host, product, output) {
  const fromGyp = [common, product.target]
    .flatMap(({ xcode_settings }) => xcode_settings.OTHER_LDFLAGS)
    .flatMap((flag) => flag.split(',').slice(1));
  const oldest = common.xcode_settings.MACOSX_DEPLOYMENT_TARGET;
  const name = `@rpath/${basename(output)}`;
  const asLibrary = ['-dylib', '-undefined', 'dynamic_lookup', '-install_name', name];
  run('lld', [
    ...['-flavor', 'darwin', '-arch', host.endsWith('x64') ? 'x86_64' : 'arm64'],
    ...['-platform_version', 'macos', oldest, oldest, '-dead_strip', '-fatal_warnings'],
    ...(isProgram(product.target) ? ['-execute'] : asLibrary),
    ...fromGyp,
    join(zigLibraries, 'libc/darwin/libSystem.tbd'),
    ...[...objectsFor(host, product), '-o', output],
  ]);
}

for (const host of hosts) {
  console.log(`Compiling for ${host}`);
  mkdirSync(join(root, 'prebuilds', host), { recursive: true });
  const build = host.startsWith('darwin') ? buildForMacos : buildForLinux;
  for (const product of PRODUCTS) {
    build(host, product, `prebuilds/${host}/${product.target.target_name}.node`);
  }
}
