// One-file bundles and single executables, moved away from node_modules.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';

import { build as rolldown } from 'rolldown';
import { beforeAll, describe, expect, test } from 'vitest';

import { fetchBun } from '../../scripts/fetch.mjs';
import { installOnDemand } from '../../scripts/shared.mjs';
import { needsLinux, temporaryFolder } from '../support/host';
import { installedProject, PACKAGE, runIn } from '../support/installed';
import { Program } from '../support/program';

const FUSE = 'NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2';

let tools: NodeJS.Require;
beforeAll(() => {
  tools = createRequire(
    installOnDemand('one-file', { esbuild: '0.28.2', postject: '1.0.0-alpha.6' }),
  );
});

// Bun has no warden, and is silent about that. Elsewhere the step's child prints the job's other child, which is the warden.
const BODY = `AtomicLoop.main((loop) => {
  console.log(String(execSync('ps -A -o args= | grep -c "^sigaction-warden $PPID$"; true')).trim());
  console.log('ready');
  while (loop.run);
  console.log('finished');
});`;

const jobs = (entry: string, body = BODY) => ({
  'job.mjs': `import { execSync } from 'node:child_process';\nimport { AtomicLoop } from '${entry}';\n${body}`,
  'job.cjs': `const { AtomicLoop } = require('${entry}'), { execSync } = process.getBuiltinModule('node:child_process');\n${body}`,
});

const esbuild = (format: string) => async (input: string, out: string) => {
  const outfile = `${out}.${format === 'esm' ? 'mjs' : 'cjs'}`;
  await tools('esbuild').build({
    entryPoints: [input],
    outfile,
    bundle: true,
    minify: true,
    platform: 'node',
    format,
  });
  return [process.execPath, outfile];
};

const withRolldown = (format: 'cjs' | 'esm') => async (input: string, out: string) => {
  const file = `${out}.${format === 'esm' ? 'mjs' : 'cjs'}`;
  await rolldown({ input, platform: 'node', output: { file, format } });
  return [process.execPath, file];
};

/** Each builds `input` into a file whose name starts with `out`, and returns its command line. */
const BUILDERS = {
  'esbuild, as CommonJS': esbuild('cjs'),
  'esbuild, as an ES module': esbuild('esm'),
  'rolldown, as CommonJS': withRolldown('cjs'),
  'rolldown, as an ES module': withRolldown('esm'),
  async 'a Node single executable'(input, out, context) {
    needsLinux(context, 'executables that need no signature');
    context.skip(
      !fs.readFileSync(process.execPath).includes(FUSE),
      'this Node is a shared library',
    );
    const [, main] = await esbuild('cjs')(input, input);
    const [config, output] = [`${input}.json`, `${input}.blob`];
    fs.writeFileSync(config, JSON.stringify({ main, output, disableExperimentalSEAWarning: true }));
    execFileSync(process.execPath, ['--experimental-sea-config', config], { stdio: 'pipe' });
    fs.copyFileSync(process.execPath, out);
    const postject = [tools.resolve('postject/dist/cli.js'), out, 'NODE_SEA_BLOB', output];
    execFileSync(process.execPath, [...postject, '--sentinel-fuse', FUSE], { stdio: 'pipe' });
    return [out];
  },
  'bun build --compile'(input, out) {
    const env = { ...process.env, DO_NOT_TRACK: '1' };
    execFileSync(fetchBun(), ['build', '--compile', input, '--outfile', out], {
      cwd: dirname(input),
      env,
    });
    return [out];
  },
};

describe.each(Object.keys(BUILDERS))('%s', { timeout: 600_000 }, (builder) => {
  test.for(['job.mjs', 'job.cjs'])(
    'protects %s if prebuilds is beside it, and only then',
    async (job, context) => {
      const [project, away] = [installedProject(jobs('sigaction')), join(temporaryFolder(), 'bin')];
      fs.mkdirSync(away);
      const [program, ...args] = await BUILDERS[builder](
        join(project, job),
        join(away, 'job'),
        context,
      );

      // The working directory has binaries too, and so has the place where it was built.
      fs.cpSync(join(project, PACKAGE, 'prebuilds'), join(project, 'prebuilds'), {
        recursive: true,
      });
      const { stderr } = runIn(project, args, program);
      expect(stderr).toContain(
        `copy the folder node_modules/sigaction/prebuilds beside it, to ${away}/prebuilds`,
      );

      fs.renameSync(join(project, 'prebuilds'), join(away, 'prebuilds'));
      fs.rmSync(join(project, 'node_modules'), { recursive: true });
      const run = new Program([program, ...args], { cwd: '/' });
      await run.printed(/ready/);
      run.kill('SIGTERM');
      expect(await run.ended).toEqual({ code: null, signal: 'SIGTERM' });
      expect(run.output).toBe(`${builder.startsWith('bun') ? 0 : 1}\nready\nfinished\n`);
    },
  );
});

test.each(['esbuild, as an ES module', 'rolldown, as CommonJS'])(
  'with no binaries, %s of sigaction/optional works, and sigaction still throws',
  async (builder) => {
    const body = `console.log(AtomicLoop.main(() => 'works'));
      try { require('sigaction').critical; } catch ({ code }) { console.log(code); }`;
    const project = installedProject(jobs('sigaction/optional', body));
    const [, bundle] = await BUILDERS[builder](
      join(project, 'job.mjs'),
      join(temporaryFolder(), 'job'),
    );
    expect(runIn(dirname(bundle), [basename(bundle)])).toMatchObject({
      stdout: 'works\nERR_DLOPEN_FAILED\n',
      stderr: expect.stringMatching(/^.*no signal is caught.*copy the folder.*\n$/),
    });
  },
);

test('a bundle that is read from stdin does not take binaries from the working directory', async () => {
  const project = installedProject(jobs('sigaction'));
  const cwd = join(project, PACKAGE);
  for (const format of ['cjs', 'esm']) {
    const [, bundle] = await esbuild(format)(join(project, 'job.mjs'), join(project, 'out'));
    const script = `"$0" --input-type=${format === 'cjs' ? 'commonjs' : 'module'} <"$1"`;
    expect(runIn(cwd, ['-c', script, process.execPath, bundle], 'sh').stderr).toMatch(
      /it has no binary for linux|it has no binary for darwin/,
    );
  }
});

test('in a bundle, cancellable warns that it cannot abandon', async () => {
  const project = installedProject(
    jobs('sigaction', 'AtomicLoop.main((loop) => loop.cancellable(Boolean))'),
  );
  const [, bundle] = await esbuild('cjs')(
    join(project, 'job.mjs'),
    join(project, PACKAGE, 'out/job'),
  );
  expect(runIn(project, [bundle])).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/in a bundle, so it runs/),
  });
});
