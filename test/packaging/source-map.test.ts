import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { join } from 'node:path';

import { expect, test } from 'vitest';

import { root } from '../support/host';
import { childEnvironment } from '../support/program';

const read = (...parts: string[]) => readFileSync(join(root, ...parts), 'utf8');

test.each(['sigaction.js', 'sigaction-optional.js'])(
  'the map of %s leads from each function to its TypeScript, comments and all',
  (name) => {
    const payload = JSON.parse(read('dist', `${name}.map`));
    const map = new SourceMap(payload);
    expect(payload.sourcesContent).toEqual(payload.sources.map((path) => read('dist', path)));

    const lines = read('dist', name).split('\n');
    const end = lines.lastIndexOf('return exports;');
    const found = lines.slice(0, end).flatMap((line, index) => {
      const [declaration] = /^function [a-z][A-Za-z]+(?=\()/.exec(line) ?? [];
      if (declaration === undefined) return [];
      const { originalSource, originalLine } = map.findEntry(index, 'function '.length);
      expect(read('dist', originalSource).split('\n')[originalLine]).toContain(declaration);
      return [declaration];
    });
    expect(found.length).toBeGreaterThan(20);
    expect(map.findEntry(end + 3, 0).originalSource).toBeUndefined();
  },
);

test('with source maps on, a stack names the TypeScript', () => {
  const args = ['--enable-source-maps', '-e', "require('sigaction').signalNumber('nope')"];
  const options = { cwd: root, env: childEnvironment(), encoding: 'utf8' } as const;
  expect(spawnSync(process.execPath, args, options).stderr).toMatch(/lib\/core\/names\.ts:\d+/);
});
