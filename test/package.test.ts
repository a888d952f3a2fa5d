// Installing the package as users do, outside the checkout.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

import { afterAll, beforeAll, describe, expect, test } from 'vitest';

import { root, temporaryFolder, tool } from './support/host';

const SLOW = { timeout: 600_000 };
const HOST = `${process.platform}-${process.arch}${process.platform === 'linux' ? '-glibc' : ''}`;

// Without what `npm test` tells its scripts about this checkout.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^npm_(package|lifecycle|config_(local_)?prefix)/.test(name),
  ),
);
const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' });

const JOB = `
  import { createRequire } from 'node:module';
  import { AtomicLoop } from 'sigaction';
  console.log(AtomicLoop === createRequire(import.meta.url)('sigaction').AtomicLoop);
  AtomicLoop.with((loop) => { while (loop.run) process.kill(process.pid, 'SIGINT'); }, { onEnd: console.log });
`;

function newProject(manifest = {}) {
  const project = temporaryFolder();
  fs.writeFileSync(join(project, 'package.json'), JSON.stringify({ private: true, ...manifest }));
  fs.writeFileSync(join(project, 'job.mjs'), JOB);
  return project;
}

const runJob = (project, ...options) =>
  spawnSync(process.execPath, [...options, 'job.mjs'], { cwd: project, encoding: 'utf8' });
const expectToWork = (project) =>
  expect(runJob(project)).toMatchObject({ stdout: 'true\ntrue\n', status: 0 });
const install = (project, ...args) =>
  run(project, 'npm', 'install', '--prefer-offline', '--no-audit', ...args);
const wasCompiled = (project) => fs.existsSync(join(project, 'node_modules/sigaction/build'));

let work, source, plain, withBinary, packed;

// From a copy, because packing rebuilds dist/ while other tests are using it.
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
  fs.symlinkSync(join(root, 'node_modules'), join(source, 'node_modules'));

  const pack = (name) => {
    const [{ filename, files }] = Object.values(JSON.parse(run(source, 'npm', 'pack', '--json')));
    packed = files.map(({ path }) => path);
    fs.renameSync(join(source, filename), join(work, name));
    return join(work, name);
  };
  plain = pack('plain.tgz');
  // The cross-compiled binary, if `npm run prebuilds` has made it.
  const binary = [`prebuilds/${HOST}`, 'build/Release']
    .map((folder) => join(root, folder, 'sigaction.node'))
    .find(fs.existsSync);
  fs.cpSync(binary, join(source, 'prebuilds', HOST, 'sigaction.node'));
  withBinary = pack('with-binary.tgz');
}, SLOW.timeout);

afterAll(() => fs.rmSync(work, { recursive: true, force: true }));

test('the tarball holds only what users need, and depends on two packages', () => {
  const needed =
    /^(dist\/.*\.(m?js|d\.m?ts)|docs\/.*\.md|native\/.*\.(cc?|h|cjs)|prebuilds\/.*\.node|scripts\/install.cjs|binding.gyp|package.json|README.md|LICENSE)$/;
  expect(packed.filter((path) => !needed.test(path))).toEqual([]);
  expect(packed).toContain(`prebuilds/${HOST}/sigaction.node`);
  const { dependencies } = JSON.parse(fs.readFileSync(join(root, 'package.json'), 'utf8'));
  expect(Object.keys(dependencies)).toEqual(['bindings', 'node-addon-api']);
});

test('publint and attw find nothing', SLOW, () => {
  expect(run(work, tool('publint'), 'run', plain, '--strict')).toMatch(/All good/);
  expect(run(work, tool('attw'), plain, '--no-definitely-typed')).toMatch(/No problems found/);
});

describe('with no binary for the host', () => {
  const allowed = (spec) => ({ allowScripts: { sigaction: true, [spec]: true } });

  test('it compiles from the tarball', SLOW, () => {
    const project = newProject(allowed(`file:${plain}`));
    install(project, plain);
    expectToWork(project);
  });

  test('it compiles from a git URL', SLOW, () => {
    const url = `git+file://${source}`;
    const project = newProject(allowed(url));
    install(project, '--allow-git=all', url);
    expectToWork(project);
  });

  test('and no scripts, the error says what to run', SLOW, () => {
    const project = newProject();
    install(project, '--ignore-scripts', plain);
    expect(runJob(project).stderr).toMatch(
      new RegExp(`no binary for ${HOST}.*npx node-gyp rebuild`),
    );
  });
});

describe('with a binary', () => {
  test.each([[[]], [['--ignore-scripts']]])('npm install %j compiles nothing', SLOW, (flags) => {
    const project = newProject();
    install(project, ...flags, withBinary);
    expectToWork(project);
    expect(wasCompiled(project)).toBe(false);
  });

  test('pnpm compiles nothing', SLOW, () => {
    const project = newProject();
    run(project, tool('pnpm'), 'add', '--store-dir', join(work, 'store'), withBinary);
    expectToWork(project);
    expect(wasCompiled(project)).toBe(false);
  });

  test('that does not load, or on Windows, the error is clear', SLOW, () => {
    const project = newProject();
    install(project, '--ignore-scripts', withBinary);
    const asWindows =
      "data:text/javascript,Object.defineProperty(process,'platform',{value:'win32'})";
    expect(runJob(project, '--import', asWindows).stderr).toContain('not supported on Windows');
    fs.writeFileSync(
      join(project, 'node_modules/sigaction/prebuilds', HOST, 'sigaction.node'),
      'damaged',
    );
    expect(runJob(project).stderr).toMatch(/binary did not load.*npx node-gyp rebuild/);
  });
});
