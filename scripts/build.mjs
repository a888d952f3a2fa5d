// Brings a checkout up to date, from a fresh clone on: dependencies, the addon, and dist/.
import { isStale, run } from './shared.mjs';

if (isStale('node_modules/.package-lock.json', ['package-lock.json'])) {
  run('npm', ['ci', '--include=dev']);
}
run(process.execPath, ['scripts/build-addon.mjs']);
if (isStale('dist/optional.d.mts', ['lib', 'native', 'tsconfig.json', 'scripts/build-js.mjs'])) {
  run(process.execPath, ['scripts/build-js.mjs']);
}
