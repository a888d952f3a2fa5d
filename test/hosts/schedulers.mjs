// Runs the manual's recipes under the real tools, and prints what each showed. Name tools
// to run only those. It needs Debian and root. The tools and their logs go to .cache/.
//
// Each file in TOOLS exports `install()`, which fetches the tool and returns the variables that it
// runs under, and `check()`, which runs in namespaces of its own and throws at a wrong outcome.
import { spawnSync } from 'node:child_process';
import { mkdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';

import { chooseFrom, root, run } from '../../scripts/shared.mjs';

const TOOLS = {
  timeout: 'schedulers/timeout.mjs',
  parallel: 'schedulers/parallel.mjs',
  tini: 'schedulers/tini.mjs',
  pm2: 'schedulers/pm2.mjs',
  nodemon: 'schedulers/nodemon.mjs',
  bullmq: 'schedulers/bullmq.mjs',
  slurm: 'schedulers/slurm.mjs',
};

// No daemon can reach the network, or outlive this script: when the first process of a PID
// namespace ends, the kernel kills the rest. That process is bash, since it reaps orphans.
const ISOLATED = [
  ...['setpriv', '--pdeathsig=KILL'],
  ...['unshare', '--pid', '--mount-proc', '--net', '--uts', '--ipc', '--kill-child'],
  ...['bash', '--norc', '-c', 'mount -t tmpfs tmpfs /run && "$@"; exit', 'bash'],
];

async function passes(name) {
  const file = join(root, 'test/hosts', TOOLS[name]);
  const cwd = join(root, '.cache/schedulers', name);
  rmSync(cwd, { recursive: true, force: true });
  mkdirSync(cwd, { recursive: true });
  const env = { PATH: process.env.PATH, HOME: cwd, ...(await import(file)).install() };
  env.PATH = `${dirname(process.execPath)}:${env.PATH}`;

  const [command, ...args] = [
    ...ISOLATED,
    process.execPath,
    join(root, 'test/hosts/schedulers/inside.mjs'),
    file,
  ];
  const { status, error } = spawnSync(command, args, {
    cwd,
    env,
    stdio: ['ignore', 'inherit', 'inherit'],
  });
  if (status !== 0) console.error(`FAIL  ${name}: ${error?.message ?? `its logs are in ${cwd}`}`);
  return status === 0;
}

const names = chooseFrom(TOOLS, 'tool');
if (process.platform !== 'linux' || process.getuid() !== 0) {
  console.error('The tools run in namespaces of their own, which needs Linux and root.');
  process.exit(1);
}
run(process.execPath, ['scripts/build.mjs']);
let failed = 0;
for (const name of names) {
  console.log(`\n== ${name}`);
  const start = performance.now();
  if (!(await passes(name))) failed++;
  console.log(`(${Math.round((performance.now() - start) / 1000)} s)`);
}
console.log(`\n${names.length - failed} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
