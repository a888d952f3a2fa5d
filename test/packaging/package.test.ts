// Installing the package as users do, outside the checkout.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

import { afterAll, beforeAll, describe, expect, test } from 'vitest';

import { fetchNode } from '../../scripts/fetch.mjs';
import { BINARIES, HOSTS, thisHost } from '../../scripts/hosts.mjs';
import { installOnDemand, nodePrefix } from '../../scripts/shared.mjs';
import { needsCommand, root, temporaryFolder, tool } from '../support/host';

const SLOW = { timeout: 600_000 };
const HOST = thisHost();
const [OTHER_HOST, OUTDATED_HOST] = Object.keys(HOSTS).filter((host) => host !== HOST);

// Without what `npm test` tells its scripts about this checkout.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^npm_(package|lifecycle|config_(local_)?prefix)/.test(name),
  ),
);
const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' });

const JOB = `
  import { execSync } from 'node:child_process';
  import { createRequire } from 'node:module';
  import { AtomicLoop } from 'sigaction';
  console.log(AtomicLoop === createRequire(import.meta.url)('sigaction').AtomicLoop);
  AtomicLoop.with((loop) => { while (loop.run) process.kill(process.pid, 'SIGINT'); }, { onEnd: console.log });
  AtomicLoop.with(() => execSync('true')); // it warns if it has no warden
`;

function newProject(project = temporaryFolder()) {
  fs.mkdirSync(project, { recursive: true });
  fs.writeFileSync(join(project, 'package.json'), JSON.stringify({ private: true }));
  fs.writeFileSync(join(project, 'job.mjs'), JOB);
  return project;
}

const runJob = (project) =>
  spawnSync(process.execPath, ['job.mjs'], { cwd: project, encoding: 'utf8' });
const expectToWork = (project) =>
  expect(runJob(project)).toMatchObject({ stdout: 'true\ntrue\n', stderr: '', signal: 'SIGINT' });
const install = (project, ...args) =>
  run(project, 'npm', 'install', '--prefer-offline', '--no-audit', ...args);

const registry = () => run(root, 'npm', 'config', 'get', 'registry').trim();

function expectToWorkUncompiled(project) {
  expectToWork(project);
  const installed = fs.readdirSync(join(project, 'node_modules/sigaction'), { recursive: true });
  expect(installed.filter((path) => /(^|\/)build$/.test(path))).toEqual([]);
}

let work, source, tarball, packed;

// From a copy with nothing installed, as a fresh clone is.
beforeAll(() => {
  work = fs.mkdtempSync(join(tmpdir(), 'sigaction-'));
  source = join(work, 'source');
  for (const file of run(root, 'git', 'ls-files', '-z', '-co', '--exclude-standard').split('\0')) {
    if (file && fs.existsSync(join(root, file))) fs.cpSync(join(root, file), join(source, file));
  }
  run(source, 'git', 'init');
  run(source, 'git', 'add', '.');
  run(
    source,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.com',
    'commit',
    '--no-gpg-sign',
    '-m',
    'test',
  );

  // The checkout's build, to save compiling it again, and cross-compiled binaries of two ages.
  const ageOf = { [`prebuilds/${OUTDATED_HOST}`]: new Date(0) };
  for (const folder of ['build/Release', `prebuilds/${OTHER_HOST}`, ...Object.keys(ageOf)]) {
    for (const name of BINARIES) {
      const [copy, time] = [
        join(source, folder, name),
        ageOf[folder] ?? new Date(Date.now() + 1000),
      ];
      fs.cpSync(join(root, 'build/Release', name), copy);
      fs.utimesSync(copy, time, time);
    }
  }

  const [{ filename, files }] = Object.values(JSON.parse(run(source, 'npm', 'pack', '--json')));
  packed = files.map(({ path }) => path);
  tarball = join(source, filename);
});

afterAll(() => fs.rmSync(work, { recursive: true, force: true }));

test('the tarball holds only what users need, and depends on two packages', () => {
  const needed =
    /^(dist\/.*\.(m?js|js\.map|d\.m?ts)|docs\/.*\.md|CHANGELOG.md|native\/(.*\.(cc?|h)|binding.gyp|exports.map|sources.cjs)|prebuilds\/.*\.node|package.json|README.md|LICENSE)$/;
  expect(packed.filter((path) => !needed.test(path))).toEqual([]);
  const { dependencies } = JSON.parse(fs.readFileSync(join(root, 'package.json'), 'utf8'));
  expect(Object.keys(dependencies)).toEqual(['bindings', 'node-addon-api']);
});

test("it holds this host's binaries, and others unless they are older than the sources", () => {
  const expected = [HOST, OTHER_HOST].flatMap((host) =>
    BINARIES.map((name) => `prebuilds/${host}/${name}`),
  );
  expect(packed.filter((path) => path.endsWith('.node')).sort()).toEqual(expected.sort());
});

test('publint and attw find nothing', SLOW, () => {
  expect(run(work, tool('publint'), 'run', tarball, '--strict')).toMatch(/All good/);
  expect(run(work, tool('attw'), tarball, '--no-definitely-typed')).toMatch(/No problems found/);
});

describe('it installs with no script', SLOW, () => {
  test.each([[[]], [['--ignore-scripts']]])('by npm install %j', (flags) => {
    const project = newProject();
    install(project, ...flags, tarball);
    expectToWorkUncompiled(project);
    const { packages } = JSON.parse(fs.readFileSync(join(project, 'package-lock.json'), 'utf8'));
    expect(packages['node_modules/sigaction']).not.toHaveProperty('hasInstallScript');
  });

  test('from a git URL', () => {
    const project = newProject();
    install(project, '--allow-git=all', `git+file://${source}`);
    expectToWorkUncompiled(project);
  });

  test("by the README's command for a clone", () => {
    const project = newProject();
    install(project, '--install-links', source);
    expectToWorkUncompiled(project);
  });

  test('by pnpm 10', () => {
    const project = newProject();
    run(project, tool('pnpm'), 'add', '--store-dir', join(work, 'store'), tarball);
    expectToWorkUncompiled(project);
  });

  test('by yarn 1', () => {
    const yarn = join(installOnDemand('yarn1', { yarn: '1.22.22' }), 'yarn/bin/yarn.js');
    const project = newProject();
    const options = ['--registry', registry(), '--cache-folder', join(work, 'yarn1')];
    run(project, process.execPath, yarn, 'add', ...options, `file:${tarball}`);
    expectToWorkUncompiled(project);
  });

  test("by yarn 4, with Plug'n'Play", () => {
    const modules = installOnDemand('yarn4', { '@yarnpkg/cli-dist': '4.18.1' });
    const yarn = [process.execPath, join(modules, '@yarnpkg/cli-dist/bin/yarn.js')];
    const project = newProject();
    const settings = {
      npmRegistryServer: registry(),
      unsafeHttpWhitelist: [new URL(registry()).hostname],
      globalFolder: join(work, 'yarn4'),
      enableTelemetry: false,
    };
    fs.writeFileSync(join(project, '.yarnrc.yml'), JSON.stringify(settings));
    run(project, ...yarn, 'add', `sigaction@file:${tarball}`);
    const { stdout, stderr } = spawnSync(yarn[0], [yarn[1], 'node', 'job.mjs'], {
      cwd: project,
      env,
      encoding: 'utf8',
    });
    expect(stdout).toBe('true\ntrue\n');
    expect(stderr).not.toContain('sigaction');
  });

  test('by pnpm 11, which fails on a script that it was not told to allow', (context) => {
    needsCommand(context, 'micromamba', '--version'); // it fetches the Node that pnpm 11 needs
    const pnpm = join(installOnDemand('pnpm11', { pnpm: '11.29.1' }), 'pnpm/bin/pnpm.mjs');
    const project = newProject();
    run(project, fetchNode('22'), pnpm, 'add', '--store-dir', join(work, 'store'), tarball);
    expectToWorkUncompiled(project);
  });
});

test('on a host with no binary, the command in the error compiles one', SLOW, () => {
  const project = newProject(join(temporaryFolder(), "Ada's jobs"));
  install(project, tarball);
  fs.rmSync(join(project, 'node_modules/sigaction/prebuilds', HOST), { recursive: true });
  fs.rmSync(join(project, 'node_modules/sigaction/prebuilds', OTHER_HOST), { recursive: true });
  const { stderr } = runJob(project);
  expect(stderr).toContain(`no binary for ${process.platform}-${process.arch}`);
  const commands = stderr.match(/^ +npx node-gyp rebuild.*/gm);
  expect(commands).toHaveLength(1);

  // With the checkout's node-gyp and this Node's headers, so that nothing is downloaded.
  fs.mkdirSync(join(project, 'node_modules/.bin'), { recursive: true });
  fs.symlinkSync(tool('node-gyp'), join(project, 'node_modules/.bin/node-gyp'));
  const headers = nodePrefix === undefined ? [] : [`npm_config_nodedir=${nodePrefix}`];
  run(project, 'env', 'JOBS=max', ...headers, 'sh', '-c', commands[0]);
  expectToWork(project);
});
