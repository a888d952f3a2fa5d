import { execFileSync, spawnSync } from 'node:child_process';
import { appendFileSync, cpSync } from 'node:fs';
import { join } from 'node:path';

import { expect, test } from 'vitest';

import { needsCommand, needsLinux, root, temporaryFolder } from './support/host';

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

test('every call is bound as the addon loads, so the dynamic linker never runs in a handler', (context) => {
  needsLinux(context, 'ELF');
  const addon = join(root, 'build/Release/sigaction.node');
  expect(execFileSync('readelf', ['-d', addon], { env, encoding: 'utf8' })).toMatch(/BIND_NOW/);
});
