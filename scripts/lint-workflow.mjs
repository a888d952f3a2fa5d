// Runs conda-forge's actionlint on the GitHub workflow.
import { join } from 'node:path';

import { fromCondaForge } from './fetch.mjs';
import { run } from './shared.mjs';

run(join(fromCondaForge('actionlint', '1.7'), 'bin/actionlint'), ['.github/workflows/test.yml']);
