// Builds dist/: one CommonJS file with the library and its entry, which loads much faster than forty;
// the declarations; and an ES module that re-exports that file, so that `import` and `require` give
// one instance.
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

import { build } from 'rolldown';

import { filesIn, root, run, tool } from './shared.mjs';

const dist = join(root, 'dist');

function reachableDeclarations(file, found = new Set()) {
  if (found.has(file)) return found;
  found.add(file);
  for (const [, path] of readFileSync(file, 'utf8').matchAll(/(?:from |import\()['"](\.[^'"]+)/g)) {
    reachableDeclarations(join(dirname(file), `${path}.d.ts`), found);
  }
  return found;
}

/** The enums of the C++ header, in TypeScript. */
function translateEnums(header) {
  const enums = header
    .slice(header.indexOf('namespace sig {\n') + 16, header.lastIndexOf('\n}  // namespace'))
    .replaceAll(/^enum (class )?/gm, 'export const enum ')
    .replaceAll(/^ {2}k(?=[A-Z])/gm, '  ')
    .replaceAll(/^};/gm, '}');
  return `// scripts/build-js.mjs writes this file from native/os/enums.h. Make changes there.\n${enums}`;
}

const enumsFile = join(root, 'lib/core/enums.ts');
const enums = translateEnums(readFileSync(join(root, 'native/os/enums.h'), 'utf8'));
if (!existsSync(enumsFile) || readFileSync(enumsFile, 'utf8') !== enums)
  writeFileSync(enumsFile, enums);

rmSync(dist, { recursive: true, force: true });
run(tool('tsc'), []);
const needed = reachableDeclarations(join(dist, 'index.d.ts'));
for (const file of filesIn(dist)) if (!needed.has(file)) rmSync(file);

const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const hash = createHash('sha256').update(version);
for (const file of ['lib', 'native'].flatMap((folder) => filesIn(join(root, folder)))) {
  if (/\.(ts|cc?|h)$/.test(file)) hash.update(readFileSync(file));
}
const define = { BUILD: JSON.stringify(hash.digest('hex')), VERSION: JSON.stringify(version) };

// The bundler must keep `const`: V8 folds the poll's arrays into the caller's code only then.
async function bundle(input, more) {
  const { output } = await build({
    cwd: root,
    input,
    write: false,
    platform: 'node',
    external: ['bindings'],
    transform: { target: 'node20', define: { ...define, ...more } },
    output: { format: 'cjs', strict: true, comments: false, topLevelVar: false },
  });
  return output[0];
}

const { exports, code: library } = await bundle('lib/index.ts');
const { code: entry } = await bundle('lib/entry.ts', { EXPORTS: JSON.stringify(exports) });
// The parentheses tell V8 that the function is about to run, so it reads the library only once.
writeFileSync(
  join(dist, 'sigaction.js'),
  `"use strict";\nconst runLibrary = (function (exports) {\n${library}\nreturn exports;\n});\n${entry}`,
);

// Importing the CommonJS file would have Node scan it for exports, which takes longer than running it.
// A user's bundle takes this file and leaves that one behind, which is why it is not index.js: the
// bundle may have one of those beside it. Tracers know `createRequire` only in just this form.
writeFileSync(
  join(dist, 'index.mjs'),
  `import { createRequire } from 'node:module';

function load() {
  try {
    const require = createRequire(import.meta.url);
    return require('./sigaction.js');
  } catch (cause) {
    if (!['MODULE_NOT_FOUND', 'ERR_INVALID_ARG_VALUE'].includes(cause.code)) throw cause;
    const message =
      'sigaction cannot start: it cannot find its files. If you use a bundler, mark sigaction as external.';
    throw Object.assign(new Error(message, { cause }), { code: 'ERR_DLOPEN_FAILED' });
  }
}

export const {
${exports.map((name) => `  ${name},`).join('\n')}
} = load();
`,
);
writeFileSync(join(dist, 'index.d.mts'), "export * from './index.js';\n");
