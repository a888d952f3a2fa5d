// What the built binaries show to the dynamic linker: the checkout's, and each one in prebuilds/.
import { execFileSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';

import { describe, expect, test, type TestContext } from 'vitest';

import { HOSTS } from '../../scripts/hosts.mjs';
import { needsCommand, root } from '../support/host';

const EXPORTS = {
  'sigaction.node': ['napi_register_module_v1', 'node_api_module_get_api_version_v1'],
  'beacon.node': ['sigaction_aim_beacon', 'sigaction_attach_v1'],
};

// Apple's own objdump is LLVM's.
const OBJDUMP = process.platform === 'darwin' ? 'objdump' : 'llvm-objdump';

const FOLDERS = [
  ['build/Release', process.platform],
  ...Object.keys(HOSTS).map((host) => [`prebuilds/${host}`, host.split('-')[0]]),
];

const captures = (text: string, pattern: RegExp) =>
  [...text.matchAll(pattern)].map(([, capture]) => capture);

describe.each(FOLDERS)('in %s', (folder, platform) => {
  test('the warden is a program, with its run bit', (context) => {
    context.skip(!existsSync(join(root, folder)), '`npm run prebuilds` has not made it');
    const file = join(root, folder, 'warden.node');
    expect(statSync(file).mode & 0o111).toBe(0o111);
    const [command, ...options] =
      platform === 'linux'
        ? ['readelf', '--file-header']
        : [OBJDUMP, '--macho', '--private-header'];
    needsCommand(context, command, '--version');
    expect(execFileSync(command, [...options, file], { encoding: 'utf8' })).toMatch(
      /EXEC|Executable/,
    );
  });

  describe.each(Object.keys(EXPORTS))('%s', (name) => {
    function inspect(context: TestContext, command: string, ...options: string[]) {
      context.skip(!existsSync(join(root, folder)), '`npm run prebuilds` has not made it');
      needsCommand(context, command, '--version');
      const file = join(root, folder, name);
      return execFileSync(command, [...options, file], { encoding: 'utf8' });
    }

    if (platform === 'linux') {
      test('exports its entry points and nothing else', (context) => {
        const table = inspect(context, 'readelf', '--wide', '--dyn-syms');
        const defined = captures(table, /^ *\d+: \S+ +\S+ \S+ +(?!LOCAL)\S+ +\S+ +\d+ (\S+)$/gm);
        expect(defined.sort()).toEqual(EXPORTS[name]);
      });

      test('is never unloaded', (context) => {
        expect(inspect(context, 'readelf', '--dynamic')).toMatch(/Flags:.* NODELETE/);
      });
      return;
    }

    test('exports its entry points and nothing else', (context) => {
      const trie = inspect(context, OBJDUMP, '--macho', '--exports-trie');
      expect(captures(trie, /^0x\S+ +_(\S+)/gm).sort()).toEqual(EXPORTS[name]);
    });

    test('shares no weak definition with other libraries', (context) => {
      const header = inspect(context, OBJDUMP, '--macho', '--private-header');
      expect(header).toContain('TWOLEVEL');
      expect(header).not.toMatch(/WEAK_DEFINES|BINDS_TO_WEAK/);
    });

    test('has room between its header and its code for a signature and a longer name', (context) => {
      const MACH_HEADER_SIZE = 32;
      const headers = inspect(context, OBJDUMP, '--macho', '--private-headers');
      const [commandsSize] = captures(headers, /^MH_MAGIC_64 .* (?:DYLIB|BUNDLE) +\d+ +(\d+)/gm);
      const [codeStart] = captures(headers, /sectname __text\n[^]*? offset (\d+)/g);
      expect(Number(codeStart) - MACH_HEADER_SIZE - Number(commandsSize)).toBeGreaterThan(1024);
    });
  });
});
