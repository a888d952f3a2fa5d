// Several copies of the package in one process.
import { execFileSync } from 'node:child_process';
import {
  cpSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

import { beforeAll, describe, expect, test } from 'vitest';

import { BINARIES } from '../../scripts/hosts.mjs';
import { MAIN, start } from '../support/child';
import { root, temporaryFolder } from '../support/host';
import { jest, runToSuccess } from '../support/runners';
import { projectWith } from '../support/type-check';

function installCopy(copy = temporaryFolder(), parts = ['dist']) {
  for (const name of [
    'package.json',
    ...parts,
    ...BINARIES.map((name) => `build/Release/${name}`),
  ]) {
    cpSync(join(root, name), join(copy, name), { recursive: true });
  }
  symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'));
  return copy;
}

describe('two copies of one build', () => {
  test.each([
    ['installed twice', [0, 1]],
    ['installed twice', [1, 0]],
    ['loaded twice', [1, 0]],
  ])('%s, closed in the order %j', async (how, order) => {
    await start(
      async ({ require, data, say, dispositions, turn }) => {
        const before = dispositions();
        const first = require('sigaction');
        if (!data.copy) for (const path of Object.keys(require.cache)) delete require.cache[path];
        const second = require(data.copy ?? 'sigaction');
        const loops = [new first.AtomicLoop(), new second.AtomicLoop()];
        first.critical(() => {
          second.raise('INT');
          say(second.sigpending());
        });
        say(
          first !== second,
          loops.map((loop) => loop.run),
          process.listenerCount('SIGINT'),
        );
        loops[data.order[0]].close();
        await turn();
        first.raise('INT');
        loops[data.order[1]].close();
        await turn();
        say(dispositions() === before);
        first.raise('INT');
      },
      { data: { order, copy: how === 'installed twice' ? installCopy() : undefined } },
    ).ends([['SIGINT'], true, [false, false], 1, true], 'SIGINT');
  });

  test.each([MAIN, 'a lone worker'])(
    'share one core between %s and another thread',
    async (place) => {
      await start(
        async ({ critical, raise, worker, once, data, say }) => {
          const other = ({ require, data, post, until, say }) => {
            const { AtomicLoop, sigpending } = require(data);
            AtomicLoop.with((loop) => {
              post('open');
              until(() => sigpending().has('SIGTERM'));
              post(loop.run);
              say(loop.sleepSync(1e9));
            });
          };
          const thread = worker(other, data);
          await once(thread, 'message');
          await critical(async () => {
            raise('TERM');
            say(await once(thread, 'message'));
          });
        },
        { place, data: installCopy() },
      ).ends([[true], false], 'SIGTERM');
    },
  );
});

describe('two builds', () => {
  let newer: string;
  beforeAll(() => {
    newer = realpathSync(mkdtempSync(join(tmpdir(), 'sigaction-')));
    installCopy(newer, ['lib', 'native', 'scripts', 'tsconfig.json']);
    const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
    writeFileSync(join(newer, 'package.json'), JSON.stringify({ ...manifest, version: '99.0.0' }));
    const env = { PATH: process.env.PATH }; // without a sanitizer
    execFileSync(process.execPath, ['scripts/build-js.mjs'], { cwd: newer, env });
    return () => rmSync(newer, { recursive: true });
  });

  describe.each(['older', 'newer'])('with the %s loaded first', (first) => {
    const paths = () => (first === 'older' ? [root, newer] : [newer, root]);

    test.each([MAIN, 'a lone worker'])('in %s, the second hands out its exports', async (place) => {
      const child = start(
        async ({ require, load, data, say }) => {
          const [one, other] = data.map((path) => require(path));
          say(one === other, (await load(`${data[1]}/dist/index.mjs`)).critical === one.critical);
          const loop = new other.AtomicLoop();
          one.critical(() => {
            other.raise('TERM');
            say(loop.run);
          });
          say(loop.run);
        },
        { data: paths(), place },
      );
      await child.ends([true, true, true, false], 'SIGTERM');
      const warning = `older copy, at ${root}, .* the one at ${newer}, .*\n$`;
      expect(child.output).toMatch(new RegExp(first === 'older' ? warning : '^$'));
    });

    test('a worker that has only the second can load it, and is told why it cannot use it', async () => {
      const child = start(
        ({ require, data, worker }) => {
          require(data[0]);
          const job = async ({ load, data, say }) => {
            const { AtomicLoop, critical, signals } = await load(`${data}/dist/index.mjs`);
            for (const use of [
              () => new AtomicLoop(),
              () => critical(say),
              () => signals.int(say),
            ]) {
              try {
                use();
              } catch ({ code, message }) {
                say([code, message]);
              }
            }
          };
          worker(job, data[1]);
        },
        { data: paths() },
      );
      const [core, other] = paths();
      const message = expect.stringMatching(`at ${other} cannot be used .* at ${core}\\.`);
      await child.ends(Array(3).fill(['ERR_INVALID_STATE', message]));
    });

    test(
      'under jest, a later test file gets the exports of the first',
      { timeout: 300_000 },
      async () => {
        // Whichever file runs first loads the first build, and the other file the second.
        const file = `const fs = require('node:fs');
        const path = ${JSON.stringify(paths())}[Number(fs.existsSync('ran'))];
        fs.writeFileSync('ran', '');
        test('a loop', async () => {
          const { AtomicLoop, raise } = require(path);
          await AtomicLoop.with(async (loop) => {
            expect(await loop.each([1, 2], () => raise('TERM'))).toBe(false);
          }, { exitBySignal: false });
        });`;
        const config = '{"jest":{"transform":{}}}';
        const cwd = projectWith({ 'a.test.js': file, 'b.test.js': file, 'package.json': config });
        const output = await runToSuccess(cwd, [...jest(), '-i']);
        expect(output).toMatch(/2 passed/);
        expect(output.includes('an older copy')).toBe(first === 'older');
      },
    );
  });
});
