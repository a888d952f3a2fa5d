// The recipe for a library, taken from docs/shipping.md.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';

import { describe, expect, test } from 'vitest';

import { recipe } from '../hosts/schedulers/recipes.mjs';
import { installedProject, PREBUILT, runIn } from '../support/installed';
import { Program } from '../support/program';

const STORE = recipe('In a library', 'js', 'docs/shipping.md');
const asCommonJS = (code: string) =>
  `${code.replace(/import (.*) from (.*);/g, 'const $1 = require($2);').replace('export ', '')}
  exports.save = save;`;

describe.each([
  ['an ES module', 'mjs', "import { save } from './store.mjs';"],
  ['CommonJS', 'cjs', "const { save } = require('./store.cjs');"],
])('a library that is %s', (_, extension, load) => {
  const main = `main.${extension}`;
  const projectThatRuns = (program: string) =>
    installedProject({
      'store.mjs': STORE,
      'store.cjs': asCommonJS(STORE),
      'windows.cjs': "Object.defineProperty(process, 'platform', { value: 'win32' });",
      [main]: `${load}\n${program}`,
    });
  const SAVE = "save('data', 'index');";
  const savedIn = (project: string) =>
    ['data.txt', 'index.txt'].map((name) => fs.readFileSync(join(project, name), 'utf8'));

  /** Both files are FIFOs, so the program waits between its two writes until the test reads. */
  async function terminateBetweenTheWrites(setUp: string) {
    const cwd = projectThatRuns(`${setUp}\n${SAVE}\nsetInterval(() => {}, 1000);`);
    execFileSync('mkfifo', ['data.txt', 'index.txt'], { cwd });
    const read = (name: string) => fs.promises.readFile(join(cwd, name), 'utf8');
    const program = new Program([process.execPath, main], { cwd });
    expect(await read('data.txt')).toBe('data');
    program.kill('SIGTERM');
    expect(await read('index.txt')).toBe('index');
    return program.ended;
  }

  test('finishes its save, and SIGTERM then ends the program', async () => {
    expect(await terminateBetweenTheWrites('')).toEqual({ code: null, signal: 'SIGTERM' });
  });

  test("finishes its save, and the program's own listener then hears", async () => {
    const listen = "process.on('SIGTERM', () => process.exit(7));";
    expect(await terminateBetweenTheWrites(listen)).toEqual({ code: 7, signal: null });
  });

  test('saves on Windows, with no warning', () => {
    const project = projectThatRuns(SAVE);
    fs.rmSync(join(project, PREBUILT), { recursive: true }); // Windows has no binary
    expect(runIn(project, ['--require', './windows.cjs', main])).toMatchObject({
      status: 0,
      stderr: '',
    });
    expect(savedIn(project)).toEqual(['data', 'index']);
  });

  test('saves on a supported system with no binary, and warns with the remedy', () => {
    const project = projectThatRuns(SAVE);
    fs.rmSync(join(project, PREBUILT), { recursive: true });
    expect(runIn(project, [main])).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/no signal is caught[^]*node-gyp rebuild/),
    });
    expect(savedIn(project)).toEqual(['data', 'index']);
  });
});
