// Finding and opening the binary.
import fs from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';

import { describe, expect, test } from 'vitest';

import { needsCommand, needsLinux, NODE_LIBRARIES } from '../support/host';
import { installedProject, JOBS, PACKAGE, PREBUILT, runIn, WORKS } from '../support/installed';

describe.each(Object.keys(JOBS))('%s, under the permission model,', (job) => {
  const flags = process.allowedNodeEnvironmentFlags;
  const permission = flags.has('--permission') ? '--permission' : '--experimental-permission';
  const runWith = (...options: string[]) => {
    const project = installedProject();
    return runIn(project, [permission, `--allow-fs-read=${project}`, ...options, job]);
  };

  test('needs only addons and its own project', () => {
    expect(runWith('--allow-addons')).toMatchObject(WORKS);
  });

  test('is told to allow addons', () => {
    expect(runWith().stderr).toMatch(/sigaction cannot start: .*add --allow-addons/);
  });
});

test("a new worker loads it after Node's executable has gone", (context) => {
  needsLinux(context, 'a Node that runs from any folder');
  const project = installedProject({
    ...JOBS,
    'main.cjs': `require('node:fs').unlinkSync(process.execPath);
      new (require('node:worker_threads').Worker)('./job.cjs');`,
  });
  const node = join(project, 'node');
  fs.copyFileSync(process.execPath, node);
  const env = { LD_LIBRARY_PATH: NODE_LIBRARIES };
  expect(runIn(project, ['main.cjs'], node, env)).toMatchObject(WORKS);
});

test('it is opened with its symbols kept to itself', () => {
  const project = installedProject({
    'main.cjs': `const { dlopen } = process;
      process.dlopen = (...args) => (dlopen(...args), console.log(String(args[2])));
      require('sigaction');`,
  });
  const { RTLD_NOW, RTLD_LOCAL } = constants.dlopen;
  expect(runIn(project, ['main.cjs']).stdout).toBe(`${RTLD_NOW | RTLD_LOCAL}\n`);
});

test.each(['build/Release', 'native/build/Release', 'build/Debug'])(
  'a binary that was compiled into %s is found',
  (folder) => {
    const project = installedProject(JOBS, join(PACKAGE, folder));
    expect(runIn(project, ['job.cjs'])).toMatchObject(WORKS);
  },
);

function damage(project: string, folder: string) {
  fs.mkdirSync(join(project, folder), { recursive: true });
  fs.writeFileSync(join(project, folder, 'sigaction.node'), 'damaged');
}

test("the other C library's binary is passed over, and hides no failure", (context) => {
  needsLinux(context, 'two C libraries');
  const project = installedProject();
  const other = PREBUILT.replace(/\w+$/, (libc) => (libc === 'musl' ? 'glibc' : 'musl'));
  damage(project, other);
  expect(runIn(project, ['job.cjs'])).toMatchObject(WORKS);
  damage(project, PREBUILT);
  expect(runIn(project, ['job.cjs']).stderr).toMatch(/did not load \(\S+-musl: .*; \S+-glibc: /);
});

test.each([PREBUILT, `${PACKAGE}/build/Release`])('damage in %s is reported', (folder) => {
  const project = installedProject();
  damage(project, folder);
  expect(runIn(project, ['job.mjs']).stderr).toMatch(
    /binary did not load \(.*sigaction.node.*\n +npx node-gyp rebuild/,
  );
});

test('on Windows the error is clear', () => {
  const project = installedProject({
    'main.cjs': `Object.defineProperty(process, 'platform', { value: 'win32' });
      require('sigaction');`,
  });
  expect(runIn(project, ['main.cjs']).stderr).toContain('not supported on Windows');
});

test('on a noexec mount the error says so, and does not advise compiling', (context) => {
  needsLinux(context, 'mount namespaces');
  needsCommand(context, 'unshare', '-Urm', 'true');
  const script =
    'mkdir m && mount -t tmpfs -o noexec none m && cp -r job.cjs node_modules m && "$0" m/job.cjs';
  const { stderr } = runIn(
    installedProject(),
    ['-Urm', 'sh', '-c', script, process.execPath],
    'unshare',
  );
  expect(stderr).toMatch(/did not load .* noexec mount/);
  expect(stderr).not.toContain('node-gyp');
});
