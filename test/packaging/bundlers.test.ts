// Shipping a job with the tools that bundle code, or that collect its files.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';

import { beforeAll, describe, expect, test } from 'vitest';

import { BINARIES } from '../../scripts/hosts.mjs';
import { installOnDemand } from '../../scripts/shared.mjs';
import { temporaryFolder } from '../support/host';
import { installedProject, JOBS, PACKAGE, PREBUILT, runIn, WORKS } from '../support/installed';
import { Program } from '../support/program';

let tools: NodeJS.Require;
beforeAll(() => {
  const modules = installOnDemand('bundlers', {
    '@vercel/ncc': '0.45.0',
    '@vercel/nft': '1.11.23',
    esbuild: '0.28.2',
    webpack: '5.114.1',
  });
  tools = createRequire(modules);
});

function expectWardenToStart(project: string) {
  const job = `require('./${PACKAGE}').AtomicLoop.main(() => child_process.execSync('true'))`;
  expect(runIn(project, ['-e', job])).toMatchObject({ stderr: '', status: 0 });
}

describe.each(Object.keys(JOBS))('@vercel/nft, from %s,', (job) => {
  test.each([PREBUILT, `${PACKAGE}/native/build/Release`, `${PACKAGE}/build/Release`])(
    'collects a working job with the binaries in %s',
    async (folder) => {
      const project = installedProject(JOBS, folder);
      const { nodeFileTrace } = tools('@vercel/nft');
      const { fileList, warnings } = await nodeFileTrace([join(project, job)], { base: project });
      expect([...warnings]).toEqual([]);
      const notScripts = [...fileList].filter((file) => !/\.([cm]?js|json)$/.test(file));
      expect(notScripts.sort()).toEqual(BINARIES.map((name) => join(folder, name)).sort());

      const deployed = temporaryFolder();
      for (const file of fileList) fs.cpSync(join(project, file), join(deployed, file));
      expect(runIn(deployed, [job])).toMatchObject(WORKS);
      expectWardenToStart(deployed);
    },
  );
});

// It traces files with Turbopack, which follows fewer ways of writing a path than nft does.
test('a standalone build of Next.js has a working package', { timeout: 600_000 }, async () => {
  const modules = installOnDemand('next', { next: '16.5.2', react: '19', 'react-dom': '19' });
  const cwd = installedProject({
    'package.json': '{}',
    'next.config.mjs': `export default { output: 'standalone', serverExternalPackages: ['sigaction'] };`,
    'app/route.js': `import { signalName } from 'sigaction';
      export const GET = () => new Response(signalName(2));`,
  });
  fs.cpSync(modules, join(cwd, 'node_modules'), { recursive: true });
  const next = [process.execPath, 'node_modules/next/dist/bin/next', 'build'];
  const build = new Program(next, { cwd, env: { NEXT_TELEMETRY_DISABLED: '1' } });
  expect(await build.ended).toMatchObject({ code: 0 });

  const deployed = join(temporaryFolder(), 'standalone');
  fs.renameSync(join(cwd, '.next/standalone'), deployed);
  for (const name of BINARIES) expect(fs.readdirSync(join(deployed, PREBUILT))).toContain(name);
  fs.writeFileSync(join(deployed, 'job.mjs'), JOBS['job.mjs']);
  expect(runIn(deployed, ['job.mjs'])).toMatchObject(WORKS);
  expectWardenToStart(deployed);
});

// Each bundles the job into the project's out/, and returns the bundle's name there.
type Bundler = (project: string, job: string, external: boolean) => Promise<string>;

const esbuild =
  (format: 'cjs' | 'esm'): Bundler =>
  async (project, job, external) => {
    const name = format === 'cjs' ? 'index.js' : 'index.mjs';
    // The job's own `require` of an external package needs this in an ES module of esbuild's.
    const giveRequire = `const require = (await import('node:module')).createRequire(import.meta.url);`;
    await tools('esbuild').build({
      entryPoints: [join(project, job)],
      outfile: join(project, 'out', name),
      bundle: true,
      platform: 'node',
      format,
      external: external ? ['sigaction'] : [],
      banner: format === 'esm' && job.endsWith('.cjs') ? { js: giveRequire } : {},
    });
    return name;
  };

const BUNDLERS: Record<string, Bundler> = {
  'esbuild, as CommonJS': esbuild('cjs'),
  'esbuild, as an ES module': esbuild('esm'),
  async ncc(project, job, external) {
    const ncc = tools.resolve('@vercel/ncc/dist/ncc/cli.js');
    const options = [
      '--no-cache',
      '--out',
      'out',
      ...(external ? ['--external', 'sigaction'] : []),
    ];
    expect(runIn(project, [ncc, 'build', job, ...options])).toMatchObject({ status: 0 });
    return job.replace('job', 'index');
  },
  async webpack(project, job, external) {
    const stats = await promisify(tools('webpack'))({
      mode: 'none',
      target: 'node',
      entry: join(project, job),
      output: { path: join(project, 'out'), filename: 'index.js' },
      externals: external ? { sigaction: 'commonjs sigaction' } : {},
    });
    expect(stats.toJson({ all: false, errors: true }).errors).toEqual([]);
    return 'index.js';
  },
};

describe.each(Object.keys(BUNDLERS))('%s', (bundler) => {
  test.each(Object.keys(JOBS))('runs %s with the package marked as external', async (job) => {
    const project = installedProject();
    const bundle = await BUNDLERS[bundler](project, job, true);
    expect(runIn(project, [`out/${bundle}`])).toMatchObject(WORKS);
  });

  test.each(Object.keys(JOBS))('says what to do, if %s is bundled whole and alone', async (job) => {
    const project = installedProject();
    const bundle = await BUNDLERS[bundler](project, job, false);
    const { stderr } = runIn(project, [`out/${bundle}`]);
    expect(stderr).toMatch(/^Error: sigaction cannot start: .*(copy the folder|as external)/m);
    expect(stderr).toContain("code: 'ERR_DLOPEN_FAILED'");
  });
});
