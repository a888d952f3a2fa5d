// Builds dist/: one CommonJS file, which loads much faster than forty, its declarations, and an ES
// module that re-exports it, so that `import` and `require` give one instance.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

import { buildSync } from 'esbuild';

import { filesIn, root, run, tool } from './shared.mjs';

const dist = join(root, 'dist');

function bundle(format, write) {
  return buildSync({
    absWorkingDir: root,
    entryPoints: ['lib/index.ts'],
    outfile: 'dist/index.js',
    bundle: true,
    packages: 'external',
    platform: 'node',
    target: 'node20',
    metafile: true,
    format,
    write,
  });
}

function reachableDeclarations(file, found = new Set()) {
  if (found.has(file)) return found;
  found.add(file);
  for (const [, path] of readFileSync(file, 'utf8').matchAll(/(?:from |import\()['"](\.[^'"]+)/g)) {
    reachableDeclarations(join(dirname(file), `${path}.d.ts`), found);
  }
  return found;
}

rmSync(dist, { recursive: true, force: true });
run(tool('tsc'), []);
const needed = reachableDeclarations(join(dist, 'index.d.ts'));
for (const file of filesIn(dist)) if (!needed.has(file)) rmSync(file);

bundle('cjs', true);
const names = bundle('esm', false).metafile.outputs['dist/index.js'].exports;
writeFileSync(join(dist, 'index.d.mts'), "export * from './index.js';\n");
writeFileSync(
  join(dist, 'index.mjs'),
  `import api from './index.js';\n\nexport const {\n${names.map((name) => `  ${name},\n`).join('')}} = api;\n`,
);
