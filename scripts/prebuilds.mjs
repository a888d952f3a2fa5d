// Cross-compiles the addon and its beacon into prebuilds/<host>/, for every host or for those named.
// The macOS binaries need LLVM's linker, `lld`.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';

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
const zig = fetchZig();

const {
  target_defaults: common,
  targets: [addon, beacon],
} = JSON.parse(readFileSync(join(root, 'native/binding.gyp'), 'utf8'));

const LIBRARIES = [
  {
    target: addon,
    compiler: 'c++',
    inputs: [
      ...['-fno-exceptions', '-fno-rtti', ...addon.cflags_cc],
      ...addon.defines.map((name) => `-D${name}`),
      ...['-Inative', '-isystem', 'node_modules/node-addon-api'],
      ...['-isystem', join(nodePrefix, 'include/node')],
      ...filesIn(join(root, 'native')).filter((file) => file.endsWith('.cc')),
    ],
    linuxLibraries: ['-ldl', '-lpthread'],
  },
  {
    target: beacon,
    compiler: 'cc',
    inputs: beacon.sources.map((file) => `native/${file}`),
    linuxLibraries: [],
  },
];

const compiling = (host, { compiler, inputs }) => [
  ...[compiler, '-target', HOSTS[host], '-shared', '-fPIC', '-O2', '-s', '-Werror'],
  ...[...common.cflags, ...inputs],
];

function buildForLinux(host, library, output) {
  const fromGyp = common.ldflags.map((flag) => flag.replace('../<(native)', 'native'));
  run(zig, [...compiling(host, library), ...fromGyp, ...library.linuxLibraries, '-o', output]);
}

/** Has Zig compile and link, and returns the objects and archives that it gave to its linker. */
function objectsFor(host, library) {
  const unwanted = mkdtempSync(join(tmpdir(), 'sigaction-'));
  const { status, stderr } = spawnSync(
    zig,
    [...compiling(host, library), '-undefined', 'dynamic_lookup', '-o', join(unwanted, 'linked')],
    { cwd: root, env: { ...process.env, ZIG_VERBOSE_LINK: '1' }, encoding: 'utf8' },
  );
  rmSync(unwanted, { recursive: true });
  const command = /^zig ld .*/m.exec(stderr);
  if (status !== 0 || command === null) throw new Error(`Zig failed for ${host}:\n${stderr}`);
  return command[0].split(/ (?=[-/])/).filter((word) => /^\/.*\.[oa]$/.test(word));
}

// Zig's own linker for macOS takes no list of exports, and would export its whole C++ library.
function buildForMacos(host, library, output) {
  const fromGyp = [common, library.target]
    .flatMap(({ xcode_settings }) => xcode_settings.OTHER_LDFLAGS)
    .flatMap((flag) => flag.split(',').slice(1));
  const oldest = common.xcode_settings.MACOSX_DEPLOYMENT_TARGET;
  run('lld', [
    ...['-flavor', 'darwin', '-dylib', '-arch', host.endsWith('x64') ? 'x86_64' : 'arm64'],
    ...['-platform_version', 'macos', oldest, oldest, '-dead_strip', '-fatal_warnings'],
    ...['-undefined', 'dynamic_lookup', '-install_name', `@rpath/${basename(output)}`, ...fromGyp],
    join(dirname(zig), 'lib/libc/darwin/libSystem.tbd'),
    ...[...objectsFor(host, library), '-o', output],
  ]);
}

for (const host of hosts) {
  console.log(`Compiling for ${host}`);
  mkdirSync(join(root, 'prebuilds', host), { recursive: true });
  const build = host.startsWith('darwin') ? buildForMacos : buildForLinux;
  for (const library of LIBRARIES) {
    build(host, library, `prebuilds/${host}/${library.target.target_name}.node`);
  }
}
