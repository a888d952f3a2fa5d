// Runs one program with the same signals and keys in plain Node, under AtomicLoop.main and under
// AtomicLoop.with, and compares what its user would care about.
import { expect } from 'vitest';

import { inBash, start, type Child } from './child';

/** Each fact is true if things went well. */
type Facts = Record<string, boolean>;

export interface Comparison {
  /** Sent as text. It runs its work with `job(body)`, which opens a loop or is a bare call. */
  program(kit, job): unknown;
  /** What the user does. `signal` reaches the job, and `ended` waits for it and gives all it said. */
  user(run: {
    child: Child;
    signal(name: string): void;
    ended(): Promise<unknown[]>;
  }): Promise<Facts>;
  /** The facts that plain Node gets wrong. All others must hold there, so the comparison has teeth. */
  plainLacks?: string[];
  /** The facts that `with` gets wrong, since it throws its loop's abort on. */
  withLacks?: string[];
  /** What follows the job on its command line, such as a pipe. */
  piped?: string;
  /** The options that end a program which would otherwise go on. `with` has none of its own. */
  ending?: { lingerMs?: number; forceOnRepeat?: string };
}

const runner = (kit) => {
  const { signal } = new AbortController();
  const bare = {
    run: true,
    abortSignal: signal,
    cancelSignal: signal,
    over: (items) => items,
    interactive: (body) => body(),
    sleep: (ms) => kit.require('node:timers/promises').setTimeout(ms, true),
  };
  kit.say(process.pid);
  const { form, ending } = kit.data;
  const job = (body) => (form ? kit.AtomicLoop[form](body, ending) : body(bare));
  return (0, eval)(kit.data.program)(kit, job);
};

const isLeftOn = (output: string, mode: string) =>
  output.lastIndexOf(`\x1b[?${mode}h`) >= output.lastIndexOf(`\x1b[?${mode}l`);

async function observe(
  { program, user, piped = '', ending }: Comparison,
  form?: 'main' | 'with',
): Promise<Facts> {
  const child = start(runner, {
    data: { program: String(program), form, ending },
    terminal: true,
    env: { CI: undefined, TERM: 'xterm' }, // libraries show no spinner when they find CI
    command: inBash(
      `trap : INT; "$@" ${piped}; echo "\${PIPESTATUS[0]}" >"$TEST_FOLDER/status"; stty -a >"$TEST_FOLDER/mode"`,
    ),
  });
  const pid = await child.next();
  let outcome;
  const ended = async () => (await (outcome ??= child.outcome())).said;
  const facts = await user({ child, signal: (name) => process.kill(pid, name), ended });
  await ended(); // a job that does not end fails the test by its time limit
  return {
    ...facts,
    'the terminal is in line mode': !/(^|\s)-(icanon|echo|isig)\s/.test(child.read('mode')),
    'the cursor shows': isLeftOn(child.output, '25'),
    'lines wrap': isLeftOn(child.output, '7'),
    'no stack is printed': !/\n +at /.test(child.output),
  };
}

/** A loop may do better than plain Node, and never worse. */
export async function compare(comparison: Comparison) {
  const [plain, main, scope] = await Promise.all(
    [undefined, 'main', 'with'].map((form) => observe(comparison, form)),
  );
  const lacking = (facts: Facts) => Object.keys(facts).filter((name) => !facts[name]);
  const { plainLacks = [] } = comparison;
  expect(
    lacking(plain).filter((name) => !plainLacks.includes(name)),
    'in plain Node',
  ).toEqual([]);
  const worse = (facts: Facts) => lacking(facts).filter((name) => plain[name]);
  expect({ main: worse(main), with: worse(scope) }).toEqual({
    main: [],
    with: comparison.withLacks ?? [],
  });
}
