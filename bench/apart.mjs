// Gives each way of doing something a process of its own. In one process the package's handlers,
// which stay for a while after use, would change what `process.on` costs.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';

import { sideBySide } from './measure.mjs';

/** In the child: answers each request with one sample of the way that it was started for. */
export function serve(ways) {
  process.on('message', async () => process.send(await ways[process.argv[2]]()));
}

/** `sideBySide` for the ways that a file in bench/ways/ serves, and for any `others`. */
export async function apart(rounds, file, names, others = {}) {
  const path = fileURLToPath(new URL(`ways/${file}`, import.meta.url));
  const children = names.map((name) => fork(path, [name], { execArgv: ['--expose-gc'] }));
  const ask = async (child) => (await once(child.send('sample') && child, 'message'))[0];
  const samplers = children.map((child, index) => [names[index], () => ask(child)]);
  const medians = await sideBySide(rounds, { ...Object.fromEntries(samplers), ...others });
  for (const child of children) child.disconnect();
  return medians;
}
