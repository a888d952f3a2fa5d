import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

import ts from 'typescript';
import { expect, test } from 'vitest';

import { filesIn, installOnDemand } from '../../scripts/shared.mjs';
import { root } from '../support/host';
import { projectWith, typeErrors } from '../support/type-check';

const fixture = (name: string) => readFileSync(join(root, 'test/fixtures', name), 'utf8');

test('the types are right, from an ES module and from CommonJS', () => {
  const types = fixture('types.ts');
  const decorators = {
    'c.mts': fixture('decorators.ts'),
    'd.mts': fixture('decorator-options.ts'),
  };
  expect(typeErrors({ 'a.mts': types, 'b.cts': types, ...decorators })).toBe('');
});

test('TypeScript 5.2 is the oldest that reads them', { timeout: 600_000 }, () => {
  const modules = installOnDemand('typescript', {
    oldest: 'npm:typescript@5.2.2',
    'too-old': 'npm:typescript@5.1.6',
  });
  const types = fixture('types.ts');
  const compilerOptions = {
    ...{ noEmit: true, strict: true, module: 'node16', target: 'es2022', lib: ['es2022'] },
    ...{ types: ['node'], typeRoots: [join(root, 'node_modules/@types')] },
  };
  const check = (compiler: string, files: Record<string, string>) =>
    spawnSync(process.execPath, [join(modules, compiler, 'lib/tsc.js')], {
      cwd: projectWith({ ...files, 'tsconfig.json': JSON.stringify({ compilerOptions }) }),
      encoding: 'utf8',
    });
  expect(check('oldest', { 'a.mts': types, 'b.cts': types })).toMatchObject({
    stdout: '',
    status: 0,
  });
  expect(check('too-old', { 'a.mts': "import 'sigaction';" }).stdout).toMatch(
    /index\.d\.ts.*esnext\.disposable/,
  );
});

test('the declarations have no `any`', () => {
  const declarations = filesIn(join(root, 'dist')).filter((file) => file.endsWith('.d.ts'));
  const code = declarations.map((file) => readFileSync(file, 'utf8').replace(/\/\*[^]*?\*\//g, ''));
  expect(code.length).toBeGreaterThan(10);
  expect(code.join('\n')).not.toMatch(/\bany\b/);
});

test.each(["raise('|')", "critical(() => {}, ['|'])", "new AtomicLoop({ signals: '|' })"])(
  'an editor completes signal names in %s',
  (call) => {
    const text = `import { raise, critical, AtomicLoop } from 'sigaction';\n${call}`;
    const project = projectWith({ 'main.mts': text.replace('|', '') });
    const file = join(project, 'main.mts');
    const service = ts.createLanguageService({
      ...ts.sys,
      useCaseSensitiveFileNames: () => true,
      getCompilationSettings: () => ({
        module: ts.ModuleKind.Node16,
        types: [],
        lib: ['lib.es2022.d.ts'],
      }),
      getScriptFileNames: () => [file],
      getScriptVersion: () => '1',
      getScriptSnapshot: (name) => ts.ScriptSnapshot.fromString(ts.sys.readFile(name) ?? ''),
      getDefaultLibFileName: ts.getDefaultLibFilePath,
    });
    const offered = service
      .getCompletionsAtPosition(file, text.indexOf('|'), {})
      .entries.map(({ name }) => name);
    expect(offered).toEqual(expect.arrayContaining(['SIGINT', 'SIGTERM', 'SIGUSR1', 'SIGRTMIN']));
  },
);
