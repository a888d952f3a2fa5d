// Builds dist/. Each of the two entries is one CommonJS file, which loads much faster than sixty, with
// its declarations, and an ES module that re-exports it, so that `import` and `require` give one instance.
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
const needed = reachableDeclarations(join(dist, 'optional.d.ts'));
for (const file of filesIn(dist)) if (!needed.has(file)) rmSync(file);

const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const hash = createHash('sha256').update(version);
for (const file of ['lib', 'native'].flatMap((folder) => filesIn(join(root, folder)))) {
  if (/\.(ts|cc?|h)$/.test(file)) hash.update(readFileSync(file));
}
const define = { BUILD: JSON.stringify(hash.digest('hex')), VERSION: JSON.stringify(version) };

// The bundler must keep `const`: V8 folds the poll's arrays into the caller's code only then.
async function bundle(input, more, plugins = []) {
  const { output } = await build({
    cwd: root,
    input,
    write: false,
    platform: 'node',
    external: ['bindings'],
    plugins,
    transform: { target: 'node20', define: { ...define, ...more } },
    output: {
      format: 'cjs',
      strict: true,
      comments: false,
      topLevelVar: false,
      dir: dist,
      sourcemap: 'hidden',
    },
  });
  // An ES module from esbuild has no `require` for Node's own modules.
  const code = output[0].code.replaceAll(
    /require\(("node:[\w/]+")\)/g,
    '(withNoRequire?.($1) ?? $&)',
  );
  return { exports: output[0].exports, code, map: output[0].map };
}

const PREAMBLE = `"use strict";
const withNoRequire = typeof __filename === "string" ? undefined : globalThis.process.getBuiltinModule;
`;

// With parentheses around it, V8 takes a function to be about to run, and so reads it only once.
const asFunction = ({ code }) => `function (exports) {\n${code}\nreturn exports;\n}`;

/**
 * The map from `text` to the TypeScript of the one bundle in it that `asFunction` has wrapped. Comments
 * in the code itself would be read at every start, and the map is read only by those who ask for it.
 */
function sourceMap(text, { code, map: { sources, sourcesContent, names, mappings } }) {
  const linesBefore = text.slice(0, text.indexOf(code)).split('\n').length - 1;
  // Each `;` is a line. The last segment, `A`, says that the lines after the bundle have no source.
  const shifted = `${';'.repeat(linesBefore)}${mappings};A;`;
  return JSON.stringify({ version: 3, sources, sourcesContent, names, mappings: shifted });
}

// Importing the CommonJS file would have Node scan it for exports, which takes longer than running it.
// Tracers know `createRequire` only in just this form. Bundlers follow only the plain `require`, and
// in their bundle the first way finds no file. That is why no file is named index.js.
function writeEntry(name, code, wrapped, exports, wrapper) {
  const text = `${PREAMBLE}${code}\n//# sourceMappingURL=${name}.map\n`;
  writeFileSync(join(dist, name), text);
  writeFileSync(join(dist, `${name}.map`), sourceMap(text, wrapped));
  writeFileSync(
    join(dist, wrapper),
    `import { createRequire } from 'node:module';

function load() {
  try {
    const require = createRequire(import.meta.url);
    return require('./${name}');
  } catch (error) {
    const isBundled = /MODULE_NOT_FOUND|ERR_INVALID_ARG_(VALUE|TYPE)/.test(error.code);
    if (!isBundled) throw error;
  }
  if (typeof require === 'function') return require('./${name}');
  const message = 'sigaction cannot start: this bundler has left its code out. Mark sigaction as external.';
  throw Object.assign(new Error(message), { code: 'ERR_DLOPEN_FAILED' });
}

export const {
${exports.map((name) => `  ${name},`).join('\n')}
} = load();
`,
  );
}

const library = await bundle('lib/index.ts');
const entry = await bundle('lib/entry.ts', { EXPORTS: JSON.stringify(library.exports) });
writeEntry(
  'sigaction.js',
  `const runLibrary = (${asFunction(library)});\n${entry.code}`,
  library,
  library.exports,
  'index.mjs',
);
writeFileSync(join(dist, 'index.d.mts'), "export * from './index.js';\n");

// The fallback has the package's own `AtomicLoop`, on a host that needs no addon.
const withNoAddon = {
  name: 'with-no-addon',
  resolveId: (path, importer = '') =>
    join(importer, '..', path) === join(root, 'lib/loop/host')
      ? join(root, 'lib/optional/host.ts')
      : null,
};
const fallback = await bundle('lib/optional/fallback.ts', {}, [withNoAddon]);
const optional = await bundle('lib/optional/entry.ts');
writeEntry(
  'sigaction-optional.js',
  `const requireLibrary = () => require("./sigaction.js");
const runFallback = ${asFunction(fallback)};\n${optional.code}`,
  fallback,
  optional.exports,
  'optional.mjs',
);
writeFileSync(join(dist, 'optional.d.mts'), "export * from './optional.js';\n");
