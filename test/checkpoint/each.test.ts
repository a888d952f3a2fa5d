// `checkpoint.each` gives each item's result once, whatever stops it, or says what is wrong.
import fs from 'node:fs';
import { join } from 'node:path';

import { describe, expect, test } from 'vitest';

import { Checkpoint, injecting, needsStrace, openCheckpoint } from '../support/checkpoint';
import { start } from '../support/child';
import { BOTH_LOOPS, withAddon } from '../support/entries';
import { eventually, root, seededRandom, temporaryFolder } from '../support/host';
import { CTRL_C } from '../support/program';

/** Runs `data.body` under `main`, and says what it gives, or the code and the message of its error. */
const inMain = ({ require, data, fs, say, heard, turn, barrier, codeOf }) => {
  const { cwd, body, options, list } = data;
  const { AtomicLoop, Checkpoint } = require('sigaction/optional');
  process.chdir(cwd);
  const checkpoint = new Checkpoint('job', options);
  const kit = { Checkpoint, checkpoint, list, require, fs, say, heard, turn, barrier, codeOf };
  const open = () => checkpoint.output('results');
  /** The plain job, which writes each item in capitals. */
  const plain =
    (loop) =>
    (items, more, step = (item) => item.toUpperCase()) => {
      const results = open();
      return checkpoint.each(loop, items, step, { onDone: (text) => results.write(text), ...more });
    };
  AtomicLoop.main(async (loop) => {
    try {
      say(await (0, eval)(body)({ ...kit, loop, open, plain: plain(loop) }));
    } catch (error) {
      say(`${error.code ?? error.name}: ${error.message}`);
    }
  });
};

/** One job in its folder, which can be run again and again. */
class Job {
  readonly cwd = temporaryFolder();

  constructor(readonly command = withAddon) {}

  start(body: (kit) => unknown, list?: unknown, { options = {}, ...more } = {}) {
    const data = { cwd: this.cwd, body: String(body), list, options };
    return start(inMain, { data, command: this.command, ...more });
  }

  /** All that one run says. */
  async run(...args: Parameters<Job['start']>) {
    const { said, end } = await this.start(...args).outcome();
    expect(end).toBe(0);
    return said;
  }

  read(name = 'results') {
    return fs.readFileSync(join(this.cwd, name), 'utf8');
  }

  get count() {
    const { checkpoint } = openCheckpoint({}, this.cwd);
    checkpoint.close();
    return checkpoint.count;
  }

  get state() {
    return Checkpoint.read(join(this.cwd, 'job'));
  }
}

const error = (pattern: string) => expect.stringMatching(new RegExp(`^${pattern}`));

/** It stops in the step of 'c', which it finishes. */
const untilC = ({ plain, loop, list }) =>
  plain([...list], {}, (item) => (item === 'c' && loop.stop(), item.toUpperCase()));
const overArray = ({ plain, list }) => plain([...list]);
const overStream = ({ plain, list, require }) =>
  plain(require('node:stream').Readable.from([...list]));

describe.each(BOTH_LOOPS)('with %s', (_, command) => {
  test('it resumes with its state, its count and the places of its items, and then has nothing to do', async () => {
    const job = new Job(command);
    const sums = async ({ checkpoint, loop, say }) => {
      const state = checkpoint.load({ sum: 0 });
      const step = async (item, index) => (item === 20 && loop.stop(), say(index), 2 * item);
      const onDone = (result, item) => say([(state.sum += result), item, checkpoint.count]);
      say(checkpoint.count);
      return checkpoint.each(loop, [10, Promise.resolve(20), 30], step, { onDone });
    };
    expect(await job.run(sums)).toEqual([0, 0, [20, 10, 1], 1, [60, 20, 2], false]);
    expect(await job.run(sums)).toEqual([2, 2, [120, 30, 3], true]);
    expect(await job.run(sums)).toEqual([3, true]);
    expect(job.read('job.done')).toMatch(/^([\da-f]{32}\n){3}$/);
  });

  test.each([
    ['an array', overArray],
    ['a stream', overStream],
  ])(
    '%s resumes in another order and with more items, and is refused with other items',
    async (_, body) => {
      const job = new Job(command);
      await job.run(untilC, 'abcde');
      fs.appendFileSync(join(job.cwd, 'job.done'), 'what a kill has left');
      const files = () => fs.readdirSync(job.cwd).map((name) => [name, job.read(name)]);
      const before = files();
      expect(await job.run(body, 'xaycz')).toEqual([
        error('ERR_CHECKPOINT_JOB: .*shrinking.*results'),
      ]);
      expect(files()).toEqual(before);
      expect([await job.run(body, 'ecbfad'), job.read()]).toEqual([[true], 'ABCEFD']);
      expect(fs.readdirSync(job.cwd)).toEqual(['job', 'job.done', 'results']);
    },
  );

  test('a list in another order each time, with an item twice, gives each line as often after random kills', async () => {
    const [job, random] = [new Job(command), seededRandom(166)];
    const items = [...Array(60).keys(), 7, 7].map((number) => `${number}\n`);
    const dies = ({ plain, list: { items, dieAt }, turn }) =>
      plain(items, { concurrency: 3 }, async (item) => {
        await turn();
        if (dieAt-- === 0) process.kill(process.pid, 'SIGKILL');
        return item.padStart(30_000);
      });
    const run = (dieAt: number, everyMs: number) =>
      job.start(
        dies,
        { items: items.toSorted(() => random() - 0.5), dieAt },
        { options: { everyMs } },
      );
    for (let kill = 0; kill < 6; kill++)
      await run(2 + Math.floor(random() * 8), kill % 2 ? 1e9 : 0).ends([], 'SIGKILL');
    expect(job.count).toBeGreaterThan(5);
    await run(-1, 1e9).ends([true]);
    expect(job.read().match(/\d+\n/g).sort()).toEqual(items.toSorted());
  });

  test('it saves when that is due, while every step waits', async () => {
    const job = new Job(command);
    const waits = ({ plain, heard }) =>
      plain(['a', 'b'], {}, (item) => (item === 'a' ? 'A' : heard().then(() => 'B')));
    const child = job.start(waits, null, { options: { everyMs: 200 } });
    await eventually(() => job.state);
    child.kill('SIGKILL');
    await child.ended;
    expect([job.count, job.read()]).toEqual([1, 'A']);
  });

  test.each([
    [
      'a step writes to an output',
      'outside onDone',
      ({ plain, open }) => plain(['a'], {}, () => open().write('x')),
    ],
    [
      'steps catch the error of their writes',
      'outside onDone',
      ({ plain, open, codeOf, turn }) =>
        plain(
          ['a', 'b', 'c'],
          { concurrency: 3, onError() {} },
          async () => (await turn(), codeOf(() => open().write('x'))),
        ),
    ],
    [
      'load gave no object',
      'load\\(initial\\)',
      ({ checkpoint, plain }) => (checkpoint.load(), plain(['a'])),
    ],
    [
      'a step begins a second each',
      'each phase, or one generator',
      ({ plain }) => plain(['a'], {}, () => plain(['b']).catch(String)),
    ],
    [
      'a step adds to a list outside the state',
      'Keep the list in the state',
      ({ plain }, list = ['a', 'b']) =>
        plain(list, { concurrency: 2 }, async () => String(list.push('c'))),
    ],
    [
      'onDone adds to a list outside the state, and saves',
      'Keep the list in the state',
      ({ plain, checkpoint }, list = new Set('a')) =>
        plain(list, { onDone: () => checkpoint.save([list.add('b')]) }),
    ],
    [
      'onDone swaps its item for another in a list outside the state',
      'Keep the list in the state',
      ({ plain }, list = new Set('a')) =>
        plain(list, { onDone: (_, item) => list.delete(item) && list.add('b') }),
    ],
    [
      'it does that, and a stop comes before the new item',
      'Keep the list in the state',
      ({ plain, loop }, list = new Set('ab')) =>
        plain(list, { onDone: (_, item) => loop.stop(list.delete(item), list.add('c')) }),
    ],
    [
      'onDone saves a new state in place of the loaded one',
      'Change that object in place',
      ({ plain, checkpoint }, state = checkpoint.load({ count: 0 })) =>
        plain('a', { onDone: () => checkpoint.save({ count: state.count + 1 }) }),
    ],
    [
      'the state is loaded too late',
      'Call load before',
      ({ plain, checkpoint, codeOf }) =>
        [plain('a'), codeOf(() => checkpoint.load({ count: 0 }))][0],
    ],
    [
      'onDone removes the checkpoint',
      'Call remove after',
      ({ plain, checkpoint }) => plain('a', { onDone: () => checkpoint.remove() }),
    ],
    [
      'the stop cuts an over inside onDone',
      'cut onDone or onError',
      ({ plain, loop }) => plain('a', { onDone: () => [...loop.over('xy')] }, () => loop.stop()),
    ],
  ])('when %s, the first run fails, and no item is done', async (_, message, body) => {
    const job = new Job(command);
    expect(await job.run(body)).toEqual([error(`ERR_INVALID_STATE: .*${message}`)]);
    expect([job.count, job.read()]).toEqual([0, '']);
  });

  test('a job whose list has grown outside the state runs once the list is in it', async () => {
    const job = new Job(command);
    const crawls = ({ checkpoint, loop, list: isMended }) => {
      const initial = { pages: new Set([1]) };
      const { pages } = isMended ? checkpoint.load(initial) : initial;
      return checkpoint.each(loop, pages, (page) => page < 3 && pages.add(page + 1));
    };
    expect(await job.run(crawls, false)).toEqual([error('ERR_INVALID_STATE')]);
    expect([await job.run(crawls, true), job.count]).toEqual([[true], 3]);
  });

  test('a file that has taken the place of an output before the cut is left whole', async () => {
    const job = new Job(command);
    await job.run(overArray, 'ab');
    fs.appendFileSync(join(job.cwd, 'results'), 'unsaved');
    const replaces = ({ open, plain, fs }) => {
      open();
      fs.renameSync('results', 'moved');
      fs.writeFileSync('results', 'my own file');
      return plain('ab');
    };
    expect(await job.run(replaces)).toEqual([error('ERR_CHECKPOINT_OUTPUT: .*replaced')]);
    expect([job.read(), job.read('moved')]).toEqual(['my own file', 'ABunsaved']);
  });

  test.each(['a task from outside', 'a step that has ended'])(
    'a step is left for the next run if a queue runs its inner iteration in the context of %s',
    async (first) => {
      const job = new Job(command);
      const queues = ({ plain, loop, turn, list: [first, stopAt] }) => {
        // Like p-queue, it starts a task in the async context of the one before.
        const tasks = [];
        const runFirst = () => tasks[0]?.().finally(() => runFirst(tasks.shift()));
        const enqueue = (task) =>
          new Promise((...ends) => tasks.push(() => task().then(...ends)) === 1 && runFirst());
        if (first === 'a task from outside') enqueue(turn);
        async function visit(site) {
          let rows = '';
          const add = async (page) => {
            rows += await turn().then(() => site + page);
            if (site + page === stopAt) loop.stop();
          };
          await Promise.allSettled([enqueue(() => loop.each('12', add))]);
          return rows;
        }
        return plain('abc', { concurrency: 3 }, visit);
      };
      expect([await job.run(queues, [first, 'b1']), job.read()]).toEqual([[false], 'a1a2']);
      expect([await job.run(queues, [first]), job.read()]).toEqual([[true], 'a1a2b1b2c1c2']);
    },
  );

  test('a refused list leaves what an output has gained, and the right list cuts it', async () => {
    const job = new Job(command);
    await job.run(overArray, 'ab');
    fs.appendFileSync(join(job.cwd, 'results'), 'footer');
    expect(await job.run(overArray, 'xy')).toEqual([error('ERR_CHECKPOINT_JOB')]);
    expect([job.read(), fs.readdirSync(job.cwd).length]).toEqual(['ABfooter', 3]);
    expect([await job.run(overArray, 'ab'), job.read()]).toEqual([[true], 'AB']);
    const cut = fs.readdirSync(job.cwd).find((name) => name.endsWith('.cut'));
    expect(job.read(cut)).toBe('footer');

    for (const [early, text] of [
      [({ open }) => open().write('!'), 'AB!'],
      [({ open, checkpoint }) => checkpoint.save([open().size]), 'AB'],
    ]) {
      fs.appendFileSync(join(job.cwd, 'results'), 'footer');
      await job.run(early);
      expect(job.read()).toBe(text);
    }
  });
});

test('after five stops among retries, only the bad records are dead letters', async () => {
  const job = new Job();
  const retries = ({ checkpoint, loop, open, list: stopAfter }) => {
    const results = open();
    async function step(record) {
      for (let tries = 1; ; tries++) {
        if (stopAfter-- === 0) process.kill(process.pid, 'SIGTERM');
        if (tries === 2 && record % 10 !== 0) return record;
        if (tries === 3 || !(await loop.sleep(2))) throw new Error('busy');
      }
    }
    return checkpoint.each(loop, Array(40).keys(), step, {
      concurrency: 4,
      onDone: (record) => results.write(`ok ${record}\n`),
      onError: (_, record) => results.write(`dead ${record}\n`),
    });
  };
  let printed = '';
  for (let stop = 0; stop < 5; stop++) {
    const child = job.start(retries, 9 + stop);
    await child.ends([false], 'SIGTERM');
    printed += child.output;
  }
  expect(printed).toMatch(/^(sigaction: .*left for the next run: Error: busy\n)+$/);
  expect(await job.run(retries, -1)).toEqual([true]);
  expect(job.read().match(/.+/g).sort()).toEqual(
    [...Array(40).keys()].map((record) => `${record % 10 ? 'ok' : 'dead'} ${record}`).sort(),
  );
});

test('when one item of 100 hangs, and the user gives up, the other 99 are saved', async () => {
  const job = new Job();
  const hangs = ({ checkpoint, loop, say, heard }) => {
    const state = checkpoint.load({ done: 0 });
    const step = (item) =>
      item === 92 ? new Promise(() => setInterval(Boolean, 1e6)) : item === 93 && heard();
    const onDone = () => ++state.done === 98 && say('ready');
    return checkpoint.each(loop, Array(100).keys(), step, { concurrency: 4, onDone });
  };
  const child = job.start(hangs, null, { terminal: true, options: { everyMs: 1e9 } });
  await child.says('ready');
  child.type(CTRL_C);
  await eventually(() => job.state?.done === 98);
  child.resume(); // a step that ends after the stop is saved too
  await eventually(() => job.state.done === 99);
  const keys = setInterval(() => child.type(CTRL_C), 300);
  await child.ends([], 'SIGINT').finally(() => clearInterval(keys));
  expect(job.count).toBe(99);
});

test.each([
  ['the abort', ({ loop }) => (loop.stop(), loop.abortSignal.throwIfAborted())],
  [
    'a wait that was aborted',
    ({ loop, require }) => (
      loop.stop(),
      require('node:timers/promises').setTimeout(1, 1, { signal: loop.abortSignal })
    ),
  ],
  ['an inner each that was cut', ({ loop }) => loop.each([1, 2], () => loop.stop()).then(String)],
  [
    'the same, though it catches that',
    ({ loop }) => loop.each([1, 2], () => loop.stop()).catch(String),
  ],
])('a step that ends with %s is left for the next run, in silence', async (_, step) => {
  const job = new Job();
  const child = job.start(
    (kit) => kit.plain(['a'], { onError: () => kit.say('dead') }, () => (0, eval)(kit.list)(kit)),
    String(step),
  );
  await child.ends([false]);
  expect([job.count, child.output]).toEqual([0, '']);
});

test('items that were held back run in order, no more at once than allowed, and a stop leaves the rest', async () => {
  const job = new Job();
  await job.run(untilC, 'c');
  const watched = async ({ plain, loop, list: stopAt, say, turn }) => {
    let [running, most] = [0, 0];
    async function step(item) {
      most = Math.max(most, ++running);
      if (item === stopAt) loop.stop();
      await turn();
      running--;
      return item.toUpperCase();
    }
    say(await plain([...'abdefgchij'], { concurrency: 2 }, step));
    return most;
  };
  expect([await job.run(watched, 'b'), job.read()]).toEqual([[false, 2], 'CAB']);
  expect([await job.run(watched, ''), job.read()]).toEqual([[true, 2], 'CABDEFGHIJ']);
});

test.each([2, 4, Infinity])(
  'in %d lanes, an item that was held back and is slow keeps only its own',
  async (concurrency) => {
    const job = new Job();
    await job.run(untilC, 'c');
    const waits = ({ plain, list: concurrency }) => {
      let release;
      const slow = new Promise((resolve) => (release = resolve));
      const step = async (item) => {
        if (item === 'a') await slow;
        if (item === 'f') setImmediate(release);
        return item.toUpperCase();
      };
      return plain([...'abcdef'], { concurrency: Number(concurrency) }, step);
    };
    expect([await job.run(waits, String(concurrency)), job.read()]).toEqual([[true], 'CBDEFA']);
  },
);

test.each(['b', 'e'])(
  'no step starts after %s has failed beside a held item that is slow',
  async (bad) => {
    const job = new Job();
    await job.run(untilC, 'c');
    const fails = ({ plain, list: bad, say, turn }) =>
      plain([...'abdcefgh'], { concurrency: 3 }, async (item) => {
        say(item);
        for (let turns = { a: 20, d: 10 }[item] ?? 1; turns > 0; turns--) await turn();
        if (item === bad) throw new Error('bad item');
        return item;
      });
    expect(await job.run(fails, bad)).toEqual([
      ...(bad === 'b' ? 'abd' : 'abde'),
      'Error: bad item',
    ]);
  },
);

test('no more held items start after the source has failed', async () => {
  const job = new Job();
  await job.run(untilC, 'c');
  const fails = ({ plain, say, turn }) => {
    function* items() {
      yield* 'abdefc';
      throw new Error('bad source');
    }
    return plain(items(), { concurrency: 2 }, (item) => turn(say(item)).then(() => item));
  };
  const said = await job.run(fails);
  expect([said.pop(), said.join('')]).toEqual(['Error: bad source', error('a?b?$')]);
});

test('a done item that is put back in a Set is an error, since a resume would skip it', async () => {
  const requeues = ({ checkpoint, loop }) => {
    const { todo } = checkpoint.load({ todo: new Set('ab') });
    let left = 1;
    const onDone = (_, item) => left-- > 0 && todo.delete(item) && todo.add(item);
    return checkpoint.each(loop, todo, String, { onDone });
  };
  expect(await new Job().run(requeues)).toEqual([error("ERR_INVALID_ARG_VALUE: .*twice.*'a'")]);
});

test('a stream may give 100,000 other items before the last done one, and a list any number', async () => {
  const job = new Job();
  await job.run(untilC, 'c');
  const late = ({ plain, loop, list: [others, isList] }) => {
    const items = [...Array(others).keys(), 'c'];
    return plain(isList ? items : items.values(), {}, () => loop.stop() ?? '');
  };
  expect(await job.run(late, [100_001, false])).toEqual([error('ERR_CHECKPOINT_JOB: .*100000')]);
  expect(await job.run(late, [100_001, true])).toEqual([false]);
  expect(await job.run(late, [100_001, false])).toEqual([false]);
});

test('a list may lose done items with shrinking, or where there is nothing to mix', async () => {
  const [job, bare] = [new Job(), new Job()];
  await job.run(untilC, 'abcd');
  expect([
    await job.run(({ plain }) => plain([...'cde'], { shrinking: true })),
    job.read(),
  ]).toEqual([[true], 'ABCDE']);

  const says = ({ checkpoint, loop, list, say }) =>
    checkpoint.each(loop, list, (item) => say(item));
  expect([await bare.run(says, 'ab'), await bare.run(says, 'bc')]).toEqual([
    ['a', 'b', true],
    ['c', true],
  ]);
  expect(bare.state).toEqual({});
  const loads = ({ checkpoint, loop }) => (checkpoint.load({}), checkpoint.each(loop, 'x', String));
  expect(await bare.run(loads)).toEqual([error('ERR_CHECKPOINT_JOB')]);
});

test("a crawler's list in the state grows and resumes, and a run with no load keeps the state", async () => {
  const job = new Job();
  const crawls = ({ checkpoint, loop, list: stopAt }) => {
    const { pages } = checkpoint.load({ pages: new Set([1]) });
    const step = async (page) => (page === stopAt && loop.stop(), [2 * page, 2 * page + 1]);
    const onDone = (links) => links.forEach((link) => link <= 400 && pages.add(link));
    return checkpoint.each(loop, pages, step, { concurrency: 4, onDone });
  };
  expect([await job.run(crawls, 50), await job.run(crawls), job.count]).toEqual([
    [false],
    [true],
    400,
  ]);
  await job.run(({ checkpoint, loop }) => checkpoint.each(loop, [], String, { shrinking: true }));
  expect(job.state.pages.size).toBe(400);
});

test("items are known by their key, or by a Map's, and a bad key is named", async () => {
  const byId = ({ checkpoint, loop, list, say }) =>
    checkpoint.each(
      loop,
      list.map((id) => ({ id })),
      ({ id }) => id < 3 && say(id),
      { key: ({ id }) => id },
    );
  const [job, many] = [new Job(), [...Array(500).keys()]];
  expect(await job.run(byId, [1])).toEqual([1, true]);
  expect(await job.run(byId, many)).toEqual([0, 2, true]);
  for (const ids of [
    [0, 0],
    [...many.map((id) => id + 500), 501],
  ])
    expect(await job.run(byId, ids)).toEqual([error('ERR_INVALID_ARG_VALUE: "key".*twice')]);
  expect(await job.run(byId, [null])).toEqual([error('ERR_INVALID_ARG_TYPE: "key"')]);
  const entries = ({ checkpoint, loop, say }) =>
    checkpoint.each(
      loop,
      new Map([
        [1, {}],
        ['1', {}],
      ]),
      (entry) => say(entry),
    );
  expect(await job.run(entries)).toEqual([['1', {}], true]);
  expect(await job.run(({ checkpoint, loop }) => checkpoint.each(loop, [{}], String))).toEqual([
    error('ERR_INVALID_ARG_TYPE: .*the option key'),
  ]);
});

describe('a commit', () => {
  test.each(['onDone', 'onError'])('has its mark in a save inside %s', async (name) => {
    const job = new Job();
    const dies = ({ checkpoint, loop, list: name }) =>
      checkpoint.each(loop, 'ab', async () => name === 'onError' && Promise.reject(), {
        [name]() {
          checkpoint.save({ count: checkpoint.count });
          process.kill(process.pid, 'SIGKILL');
        },
      });
    await job.start(dies, name).ends([], 'SIGKILL');
    expect([job.count, job.state]).toEqual([1, { count: 1 }]);
  });

  test.each([
    ['onDone throws', 'onDone', () => JSON.parse('{'), 'SyntaxError', true],
    [
      'onDone returns a promise',
      'onDone',
      async (write) => write(await 'x'),
      'ERR_INVALID_STATE',
      true,
    ],
    ['onError returns a promise', 'onError', async () => {}, 'ERR_INVALID_STATE', true],
    [
      'onError throws after a write',
      'onError',
      (write) => JSON.parse(write('x')),
      'SyntaxError',
      true,
    ],
    ['onError only throws', 'onError', () => JSON.parse('{'), 'SyntaxError', false],
    ['there is no onError', 'none', null, 'Error: bad item', false],
  ])('where %s fails the job, and is not saved', async (_, name, callback, code, isTorn) => {
    const job = new Job();
    const fails = async ({ checkpoint, plain, open, codeOf, say, list: [name, callback] }) => {
      const { write } = open();
      const faulty = () => (0, eval)(callback)(write);
      const step = (item) =>
        item === 'b' && name !== 'onDone' ? Promise.reject(new Error('bad item')) : item;
      const onDone = (item) => (item === 'b' ? faulty() : write(item.toUpperCase()));
      await plain(
        'abc',
        { onDone, onError: name === 'onError' ? faulty : undefined },
        step,
      ).finally(() => say(codeOf(() => checkpoint.save({}))));
    };
    expect(await job.run(fails, [name, String(callback)])).toEqual([
      isTorn ? 'ERR_INVALID_STATE' : 'no error',
      error(code),
    ]);
    expect(job.count).toBe(isTorn ? 0 : 1);
    expect([await job.run(overArray, 'abc'), job.read()]).toEqual([[true], 'ABC']);
  });

  test.each([
    ['changes a tally', 'tally', 4, 0],
    ['changes a typed array', 'array', 4, 0],
    ['changes nothing', 'nothing', 4, 2],
    ['may have changed a state that is too large to compare', 'nothing', 1e6, 0],
  ])('whose onError %s, and throws, leaves a state that fits its marks', async (...row) => {
    const [job, [, change, size, count]] = [new Job(), row];
    const fails = ({ checkpoint, loop, list: [change, size] }) => {
      const state = checkpoint.load({ dead: 0, array: new Uint8Array(size) });
      function onError(error, item) {
        if (item !== 'c' || change === 'tally') state.dead++;
        else if (change === 'array') state.array[1]++;
        if (item === 'c') throw error;
      }
      return checkpoint.each(loop, 'abc', () => JSON.parse('{'), { onError });
    };
    expect(await job.run(fails, [change, size])).toEqual([error('SyntaxError')]);
    expect([job.count, job.state?.dead ?? 0]).toEqual([count, count]);
  });

  test('may save a copy of the state', async () => {
    const job = new Job();
    const copies = ({ checkpoint, loop }) => {
      const state = checkpoint.load({ count: 0 });
      const onDone = () => ++state.count === 1 && checkpoint.save({ ...state });
      return checkpoint.each(loop, 'ab', String, { onDone });
    };
    expect([await job.run(copies), job.state]).toEqual([[true], { count: 2 }]);
  });
});

test('a failed save fails the job once, cuts no step, and starts no other', async (context) => {
  needsStrace(context);
  const job = new Job();
  const command = injecting('fsync:error=EIO', join(job.cwd, 'results'));
  const steps = ({ plain, say, turn, barrier }) => {
    const allBegun = barrier(3);
    return plain('abcd', { concurrency: 3 }, async (item) => {
      await allBegun();
      if (item !== 'a') await turn();
      say(item);
      return item;
    });
  };
  expect(await job.run(steps, null, { command, options: { everyMs: 0 } })).toEqual([
    'a',
    'b',
    'c',
    error('EIO'),
  ]);
  expect(job.count).toBe(0);
});

test('a failed save fails the job while its source is idle', async () => {
  const idles = ({ checkpoint, loop, require }) => {
    const state = checkpoint.load({});
    const source = new (require('node:stream').PassThrough)({ objectMode: true });
    const timer = setInterval(Boolean, 1e6);
    source.write('a');
    return checkpoint
      .each(loop, source, String, { onDone: () => (state.bad = Symbol()) })
      .finally(() => clearInterval(timer));
  };
  expect(await new Job().run(idles, null, { options: { everyMs: 300 } })).toEqual([
    error('ERR_INVALID_ARG_TYPE: .*state.bad'),
  ]);
});

test('its timer keeps nothing alive', async () => {
  const child = new Job().start(({ plain }) => plain('a', {}, () => new Promise(Boolean)));
  expect((await child.outcome()).said).toEqual([]);
});

describe('PATH.done', () => {
  test('of the sample resumes', async () => {
    const job = new Job();
    const sample = join(root, 'test/checkpoint/samples/format-2-each');
    fs.copyFileSync(sample, join(job.cwd, 'job'));
    fs.copyFileSync(`${sample}.done`, join(job.cwd, 'job.done'));
    const resumes = ({ checkpoint, loop, say }) => {
      const items = [
        'new',
        'a longer key, with € and \u{1F600}',
        -0.5,
        1n,
        1,
        '1',
        'a',
        'a',
        'a',
        '',
      ];
      say(checkpoint.load(), checkpoint.count);
      return checkpoint.each(loop, items, (item) => say(item));
    };
    expect(await job.run(resumes)).toEqual([{ steps: 8 }, 8, 'new', 'a', true]);
  });

  test("has the checkpoint's mode, starts afresh with a new job, and goes with remove", async () => {
    const job = new Job();
    const [path, modeOf] = [join(job.cwd, 'job'), (file) => fs.statSync(file).mode & 0o777];
    fs.writeFileSync(`${path}.done`, 'of an earlier job');
    await job.run(untilC, 'cd');
    expect([job.read('job.done').length, modeOf(`${path}.done`)]).toEqual([33, modeOf(path)]);
    fs.chmodSync(path, 0o640);
    await job.run(overArray, 'cd');
    expect(modeOf(`${path}.done`)).toBe(0o640);
    const removes = ({ checkpoint, codeOf, say }) => {
      say(codeOf(() => checkpoint.output('job.done')));
      checkpoint.remove();
      return checkpoint.count;
    };
    expect([await job.run(removes), fs.readdirSync(job.cwd)]).toEqual([
      ['ERR_CHECKPOINT_OUTPUT', 0],
      ['results'],
    ]);
  });

  test("of a copied checkpoint is the copy's own", async () => {
    const job = new Job();
    const runs = async ({ Checkpoint, loop, say, list: [path, items] }) => {
      const checkpoint = new Checkpoint(path);
      await checkpoint.each(loop, items, (item) => say(item));
      if (path === 'copy') checkpoint.remove();
      return 'end';
    };
    await job.run(runs, ['first', 'a']);
    for (const ending of ['', '.done'])
      fs.copyFileSync(join(job.cwd, `first${ending}`), join(job.cwd, `copy${ending}`));
    await job.run(runs, ['first', 'abc']);
    expect(await job.run(runs, ['copy', 'ab'])).toEqual(['b', 'end']);
    expect(await job.run(runs, ['first', 'abcd'])).toEqual(['d', 'end']);
    expect(fs.readdirSync(job.cwd)).toEqual(['first', 'first.done']);
  });

  test('must be there as it was saved', async () => {
    const [job, plain] = [new Job(), new Job()];
    await job.run(untilC, 'cd');
    fs.writeFileSync(join(job.cwd, 'job.done'), `${'0'.repeat(32)}\n`);
    expect(await job.run(overArray, 'cd')).toEqual([error('ERR_CHECKPOINT_OUTPUT: .*other bytes')]);
    await plain.run(({ checkpoint, open }) => checkpoint.save([open().size]));
    expect(await plain.run(overArray, 'cd')).toEqual([
      error('ERR_CHECKPOINT_JOB: .*without checkpoint.each'),
    ]);
  });
});

test('bad arguments are named at once, and do not use up the one each', async () => {
  const tries = async ({ checkpoint, loop, say, fs }) => {
    const options = [
      { concurrency: 0 },
      { onDone: 1 },
      { *onError() {} },
      { key: 'id' },
      { shrinking: 1 },
      { growing: true },
    ];
    for (const args of [
      [[], String],
      [loop, 1, String],
      [loop, [], function* () {}],
      ...options.map((each) => [loop, [], String, each]),
    ]) {
      try {
        checkpoint.each(...args);
      } catch ({ message }) {
        say(/"(\w+)"/.exec(message)[1]);
      }
    }
    say(fs.readdirSync('.'), await checkpoint.each(loop, [], String));
    return checkpoint.each(loop, [], String);
  };
  expect(await new Job().run(tries)).toEqual([
    ...['loop', 'items', 'step', 'concurrency', 'onDone', 'onError', 'key', 'shrinking', 'options'],
    ['job.lock'],
    true,
    error('ERR_INVALID_STATE: A checkpoint has one each'),
  ]);
});
