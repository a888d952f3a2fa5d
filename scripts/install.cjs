// npm's install step: compiles the addon, unless a binary that loads is already here.
const { spawnSync } = require('node:child_process');
const { join } = require('node:path');

const root = join(__dirname, '..');

if (process.platform !== 'linux' && process.platform !== 'darwin') {
  // Not a failure, so that a program that only uses the package on Linux can still be installed.
  console.warn(`sigaction is not supported on ${process.platform}: loading it will throw.`);
} else if (spawnSync(process.execPath, [join(root, 'dist', 'index.js')]).status !== 0) {
  const compile = spawnSync('node-gyp', ['rebuild', '--jobs', 'max'], {
    cwd: root,
    stdio: 'inherit',
  });
  if (compile.status !== 0) {
    console.error(
      `sigaction has no binary for this host, and compiling one failed` +
        `${compile.error ? ` (${compile.error.message})` : ''}. ` +
        'Install Python 3, make and a C++17 compiler, and install again.',
    );
    process.exitCode = 1;
  }
}
