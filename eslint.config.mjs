import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

// Imports point down only. base/ is what needs no addon, and core/ loads the addon.
const LAYERS = ['base', 'core', 'posix', 'watch', 'loop', 'checkpoint', 'optional'];
const layering = LAYERS.slice(0, -1).map((layer, index) => ({
  files: [`lib/${layer}/**`],
  rules: {
    'no-restricted-imports': [
      'error',
      { patterns: [...LAYERS.slice(index + 1).map((above) => `../**/${above}/*`), '../**/index'] },
    ],
  },
}));

export default defineConfig(
  { ignores: ['.cache', '**/build', 'dist'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['test/**/*.ts'], extends: [tseslint.configs.recommended] },
  {
    files: ['lib/**/*.ts'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      // It asks for `!`, which the strict set forbids.
      '@typescript-eslint/non-nullable-type-assertion-style': 'off',
    },
  },
  {
    // lib/base/runtime.ts says why. The loader has no use for it once the package has loaded.
    files: ['lib/**/*.ts'],
    ignores: ['lib/core/addon-file.ts'],
    rules: { 'no-restricted-globals': ['error', 'process'] },
  },
  {
    // An instance is a function, which TypeScript can say only with an interface beside the class.
    files: ['lib/watch/signal-handler.ts'],
    rules: {
      '@typescript-eslint/no-extraneous-class': 'off',
      '@typescript-eslint/no-unsafe-class-instance-assignment': 'off',
      '@typescript-eslint/no-unsafe-declaration-merging': 'off',
      '@typescript-eslint/no-unsafe-enum-assignment': 'off',
    },
  },
  layering,
  {
    // `sigaction/optional` runs these where the addon does not load.
    files: [
      'lib/optional/**',
      'lib/loop/{items/*,ending/failures,options/options}.ts',
      'lib/loop/{abort-latch,atomic-loop,clean-up,host-types,lifecycle,sleep,stop,stop-on}.ts',
      'lib/posix/critical-options.ts',
    ],
    rules: {
      '@typescript-eslint/no-restricted-imports': [
        'error',
        { patterns: [{ group: ['../**/core/*'], allowTypeImports: true }] },
      ],
    },
  },
);
