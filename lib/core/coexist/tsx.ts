// The `tsx` command relays signals to its child, and sends SIGKILL if the child's own `process.on`
// listener has not reported back in about 60 ms. `node --import tsx` has no such parent.
import { process } from '../../base/runtime';
import { warn } from '../../base/warn';
import { native } from '../binding';

export const underTsxCommand = process.execArgv.some(
  (argument) =>
    argument.includes('preflight') && /[\\/]tsx[\\/]dist[\\/]preflight\.c?js$/.test(argument),
);

const WARNING =
  'the tsx command kills a program that does not answer a signal at once, so long ' +
  'synchronous steps and critical sections are not protected. Run it with "node --import tsx".';

let warned = !underTsxCommand;

/** Warns once per process, and only under the `tsx` command. */
export function warnIfUnderTsx(): void {
  if (warned) return;
  warned = true;
  if (native.claimWarning()) warn(WARNING);
}
