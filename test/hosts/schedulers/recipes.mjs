// The code blocks of the manual, so that what runs is what it says.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

import { root } from '../../../scripts/shared.mjs';
import { Journal } from './journal.mjs';

const RECIPES = ['docs/supervisors.md', 'docs/recipes.md'];

/** The first block in `language` between `heading` and the next heading, on `page` or among the recipes. */
export function recipe(heading, language, page = undefined) {
  const pages = page === undefined ? RECIPES : [page];
  const section = pages
    .flatMap((each) => readFileSync(join(root, each), 'utf8').split(/^##+ /m))
    .find((text) => text.startsWith(`${heading}\n`));
  const code = section?.match(new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\``, 'm'))?.[1];
  if (!code) throw new Error(`No ${language} block is under "${heading}" in ${pages.join(' or ')}`);
  return code;
}

/** The JavaScript under `heading`, with what the manual tells its reader to take from "The job". */
function wholeProgram(heading, page) {
  const [code, job] = [recipe(heading, 'js', page), recipe('The job', 'js')];
  if (code.startsWith('const options =')) return code + job.replace(/}\);\n$/, '}, options);\n');
  if (!code.includes('checkpoint.') || code.includes('new Checkpoint')) return code;
  const opening = job.match(/^const .*\n/gm).join('');
  return `import { Checkpoint } from 'sigaction';\n${opening}${code}`;
}

/**
 * Makes `folder` a project whose job.mjs is the JavaScript under `heading`, with stand-in.mjs for
 * the reader's own code. Returns the journal that the job will write. With `overlaps`, each process
 * has a checkpoint of its own. `edit` may change the code.
 */
export function writeJob(folder, heading, { overlaps, page, edit = String, ...work } = {}) {
  mkdirSync(join(folder, 'node_modules'), { recursive: true });
  symlinkSync(root, join(folder, 'node_modules/sigaction'));
  const journal = new Journal(resolve(folder, 'journal'));
  const standIn = JSON.stringify(new URL('stand-in.mjs', import.meta.url));
  const settings = JSON.stringify({ ...work, path: journal.path });
  const code = edit(wholeProgram(heading, page));
  writeFileSync(
    join(folder, 'job.mjs'),
    `import { standIn } from ${standIn};
Object.assign(globalThis, standIn(${settings}));
${overlaps ? code.replace('new Checkpoint(', '$&process.pid + ') : code}`,
  );
  return journal;
}
