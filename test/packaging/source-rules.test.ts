import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';

import { expect, test } from 'vitest';

import { filesIn } from '../../scripts/shared.mjs';
import { needsCommand, needsLinux, root, temporaryFolder } from '../support/host';

const env = { PATH: process.env.PATH }; // without a sanitizer

test.for([
  ['nothing', 'handler/handler.cc', '', ''],
  [
    'malloc in the handler',
    'handler/handler.cc',
    '#include <cstdlib>\nvoid* room() { return malloc(1); }',
    'the handler calls malloc\n',
  ],
  [
    'a call out of the folder',
    'handler/death.cc',
    'extern "C" void elsewhere(); void reach() { elsewhere(); }',
    'the handler calls elsewhere\n',
  ],
  [
    'an include in the handler',
    'handler/death.cc',
    '#include "os/waiting.h"',
    'handler/death.cc must not include os/waiting.h\n',
  ],
  [
    'an include that points up',
    'state/state.cc',
    '#include "../delivery/lock.h"\n#include <loop/loop.h>',
    'state/state.cc must not include ../delivery/lock.h\nstate/state.cc must not include loop/loop.h\n',
  ],
  [
    'a static variable in a function',
    'state/state.cc',
    'int next() {\n  static int last = 0;\n  return ++last;\n}',
    'state/state.cc hides a static variable in a function or a class\n',
  ],
  [
    'a field of State that one file uses',
    'state/state.h',
    ['struct State {\n', 'struct State {\n  int lonely = 0;\n'],
    'State::lonely is used by one file, and belongs there\n',
  ],
])('the check of native/, with %s added', ([, file, added, stderr], context) => {
  needsLinux(context, 'GNU ld');
  needsCommand(context, 'g++', '--version');
  const copy = temporaryFolder();
  cpSync(join(root, 'native'), copy, { recursive: true });
  const [from, to] = Array.isArray(added) ? added : [/$/, added];
  writeFileSync(join(copy, file), readFileSync(join(copy, file), 'utf8').replace(from, to));
  const check = [join(root, 'scripts/check-native.mjs'), copy];
  expect(spawnSync(process.execPath, check, { env, encoding: 'utf8' })).toMatchObject({
    stderr,
    status: stderr === '' ? 0 : 1,
  });
});

test.for(['os/platform.cc', 'loop/processes/warden/main.cc'])(
  '%s does not compile on a system that is neither Linux nor macOS',
  (file, context) => {
    needsLinux(context, 'g++');
    needsCommand(context, 'g++', '--version');
    const args = ['-U__linux__', '-std=c++17', '-I.', '-E', '-o', '/dev/null', file];
    expect(
      spawnSync('g++', args, { cwd: join(root, 'native'), env, encoding: 'utf8' }),
    ).toMatchObject({
      stderr: expect.stringContaining('supports only Linux and macOS'),
      status: 1,
    });
  },
);

test("the handler's calls are bound before it can run", (context) => {
  needsLinux(context, 'LD_DEBUG');
  const run = (args, more) =>
    spawnSync(process.execPath, args, {
      cwd: root,
      env: { ...env, ...more },
      encoding: 'utf8',
      maxBuffer: Infinity,
    });
  const calls = run(['scripts/check-native.mjs']).stdout.split(':')[1].trim().split(' ');
  const imported = execFileSync('nm', ['-Du', 'build/Release/sigaction.node'], {
    cwd: root,
    env,
    encoding: 'utf8',
  });
  const needed = calls.filter(
    (name) => imported.includes(` ${name}@`) && !name.includes('stack_chk'),
  );

  const program = "require('sigaction').blockSignals(); process.reallyExit(0)";
  const { stderr } = run(['-e', program], { LD_DEBUG: 'bindings' });
  const bound = [...stderr.matchAll(/binding file \S+\/sigaction\.node .*symbol `(\w+)'/g)].map(
    ([, name]) => name,
  );
  expect(needed).toContain('raise');
  expect(needed.filter((name) => !bound.includes(name))).toEqual([]);
});

test('lib/ has no circle of imports, not even of types', () => {
  const cleared = new Set();
  const visit = (file, path) => {
    expect(path.map((step) => relative(root, step))).not.toContain(relative(root, file));
    if (cleared.has(file)) return;
    for (const [, name] of readFileSync(file, 'utf8').matchAll(/(?:from|import) '(\..*)';/g)) {
      visit(join(dirname(file), `${name}.ts`), [...path, file]);
    }
    cleared.add(file);
  };
  const files = filesIn(join(root, 'lib'));
  for (const file of files) visit(file, []);
  expect(cleared.size).toBe(files.length);
});

test("the binding's types name each call under the file that defines it", () => {
  const read = (file) => readFileSync(join(root, file), 'utf8');
  const typed = read('lib/core/binding.ts')
    .split(/^ {2}\/\/ (?=native\/)/m)
    .slice(1)
    .flatMap((part) => {
      const [topic] = part.split(/^}/m);
      return [...topic.matchAll(/^ {2}(?:readonly )?(\w+)[(:<]/gm)].map(
        ([, name]) => `${topic.split('\n')[0]} ${name}`,
      );
    });
  const defined = filesIn(join(root, 'native'))
    .map((file) => relative(root, file))
    .filter((file) => file.endsWith('.cc'))
    .flatMap((file) =>
      [...read(file).matchAll(/table\.add\S*\("(\w+)"/g)].map(([, name]) => `${file} ${name}`),
    );
  expect(typed.sort()).toEqual(defined.sort());
});
