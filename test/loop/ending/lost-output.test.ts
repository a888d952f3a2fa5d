// The reader of stdout has gone, and the job's last results with it.
import { expect, test } from 'vitest';

import { inBash, start } from '../../support/child';
import { CTRL_C } from '../../support/program';

const job = async ({ AtomicLoop, say, fs, until, codeOf, turn, data }) => {
  const body = async (loop) => {
    console.log('started');
    if (data.stops) loop.stop();
    until(() => !loop.run);
    if (!data.survives) until(() => codeOf(() => fs.writeSync(1, '.')) === 'EPIPE');
    if (data.isSilent) return;
    console.log('result');
    if (data.exits) process.exit();
    await turn();
    console.log('result');
  };
  await AtomicLoop.main(body, { onEnd: () => say('saved'), ...data.options });
};

const behind = (reader: string) => inBash(`trap : INT; "$@" | ${reader}; exit "\${PIPESTATUS[0]}"`);
const linesIn = ({ output }) => output.match(/sigaction: (?!onEnd was skipped).*/g) ?? [];

test.each([
  ['tee', {}, 1],
  ['tee', { exits: true }, 1],
  ['tee', { isSilent: true }, 0],
  ['tee', { options: { report: false } }, 1],
  ['tee -i', { survives: true }, 0],
])('behind %s, with %j, Ctrl-C brings %i lines on lost output', async (tee, data, count) => {
  const child = start(job, { data, terminal: true, command: behind(`${tee} /dev/null`) });
  await child.printed(/started/);
  child.type(CTRL_C);
  await child.ends(data.exits ? [] : ['saved'], 130);
  expect(linesIn(child)).toEqual(
    Array(count).fill(expect.stringMatching(/output was lost.*EPIPE.*tee -i/)),
  );
});

test('behind head, with no signal, nothing is said', async () => {
  const child = start(job, { data: { stops: true }, command: behind('head -1') });
  await child.ends(['saved']);
  expect(child.output).toBe('started\n');
});
