import { execFileSync, spawnSync } from 'node:child_process';
import { appendFileSync, cpSync } from 'node:fs';
import { join } from 'node:path';

import { expect, test } from 'vitest';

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
    '#include "../delivery/lock.h"\n#include <calls/commit.h>',
    'state/state.cc must not include ../delivery/lock.h\nstate/state.cc must not include calls/commit.h\n',
  ],
])('the check of native/, with %s added', ([, file, added, stderr], context) => {
  needsLinux(context, 'GNU ld');
  needsCommand(context, 'g++', '--version');
  const copy = temporaryFolder();
  cpSync(join(root, 'native'), copy, { recursive: true });
  appendFileSync(join(copy, file), added);
  const check = [join(root, 'scripts/check-native.mjs'), copy];
  expect(spawnSync(process.execPath, check, { env, encoding: 'utf8' })).toMatchObject({
    stderr,
    status: stderr === '' ? 0 : 1,
  });
});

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
