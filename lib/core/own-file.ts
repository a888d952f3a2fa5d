// Which file the package's code runs from: its own dist/sigaction.js, a user's bundle, or a single
// executable.
import { existsSync } from 'node:fs';
import { isAbsolute } from 'node:path';

import { load, usersProcess } from '../base/runtime';
import { withOneFrame } from '../base/stack';

/** An ES module has no `__filename`, and this code cannot name `import.meta`. */
function scriptOnStack(): string {
  return withOneFrame(
    (_, [frame]) => frame?.getFileName(),
    () => String(new Error().stack),
  );
}

function isSingleExecutable(): boolean {
  const sea = (usersProcess as Partial<NodeJS.Process>).getBuiltinModule?.('node:sea');
  return sea?.isSea() === true;
}

// Bun's bundler writes in the `__filename` of the machine that it ran on.
const hasFilename = typeof __filename === 'string' && !('bun' in usersProcess.versions);

/** The name under which the engine knows the script. */
export const ownScript = hasFilename ? __filename : scriptOnStack();

export const isBundled = typeof __dirname !== 'string' || ownScript !== `${__dirname}/sigaction.js`;

/** The bundle or the executable. Undefined for code from stdin or `eval`, which has no folder. */
export function fileOfBundle(): string | undefined {
  if (ownScript.startsWith('/$bunfs/') || (!hasFilename && isSingleExecutable()))
    return usersProcess.execPath;
  const path = ownScript.startsWith('file:') ? load.url().fileURLToPath(ownScript) : ownScript;
  return isAbsolute(path) && existsSync(path) ? path : undefined;
}
