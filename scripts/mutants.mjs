// Breaks the package on purpose, one line at a time, and checks that a test notices each break.
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { scratchCopy } from './scratch-copy.mjs';
import { chooseFrom, nodeGyp, run, tool } from './shared.mjs';

// The file, the text to replace, what to put there, and the test file and title that must fail.
const MUTANTS = {
  'no-errno-save': [
    'native/handler/handler.cc',
    'errno = savedErrno;',
    '(void)savedErrno;',
    'neighbours',
    'errno',
  ],
  'no-hold': [
    'native/delivery/rule.cc',
    '~(state.masked.any() | state.awaited.any())',
    '~state.awaited.any()',
    'blocking',
    'kills on unblocking',
  ],
  'route-ignores-blocks': [
    'native/delivery/routes.cc',
    ' & ~state.withheld()',
    '',
    'blocking',
    'kills on unblocking',
  ],
  'no-word-change': ['native/handler/handler.cc', '  announce();', '', 'hand-over', 'a poll sees'],
  'no-keeper': [
    'native/handler/handler.cc',
    'board.keeper.wake();',
    '(void)0;',
    'force',
    'the deadline kills by',
  ],
  'no-wake-up': [
    'native/handler/handler.cc',
    'slot->eventLoop.wake();',
    '(void)0;',
    'actions',
    'stays installed',
  ],
  'drain-after-reading': [
    'native/os/wake_pipe.h',
    'waker_.writeByte();',
    'waker_.phase.store(Waker::Phase::Idle);',
    'hand-over',
    'is being emptied',
  ],
  'sleep-without-looking': [
    'native/addon/masks.cc',
    'board.word.load() == seen',
    'seen % 2 == 0',
    'hand-over',
    'does not sleep',
  ],
  'lose-overflow': [
    'native/state/event_queue.h',
    'line.back().count += event.count;',
    '',
    'signal-stream',
    'beyond 1,024',
  ],
  'flood-holds-all-up': [
    'native/delivery/lock.cc',
    'batch.merges = floods.current();',
    '',
    'storms',
    'comes faster',
  ],
  'no-restart': [
    'native/coexist/dispositions.cc',
    '? 0 : SA_RESTART',
    '? 0 : 0',
    'actions',
    'restarts with bsdSignal',
  ],
  'no-anchor': [
    'native/coexist/libuv_anchor.cc',
    'uv_signal_start(&watchers[signo], onHeard, signo);  //',
    '//',
    'workers',
    'added meanwhile',
  ],
  'no-realtime-order': [
    'native/coexist/dispositions.cc',
    'steerRealtimeToMainThread(signals);',
    '',
    'sending',
    'in order',
  ],
  'no-sigchld': [
    'native/handler/handler.cc',
    'libuv(SIGCHLD);',
    '',
    'neighbours',
    'main thread complete with SIGCHLD watched',
  ],
  'no-terminal-restore': [
    'native/handler/death.cc',
    '  restoreTerminal(signo);',
    '',
    'terminal',
    'raw mode',
  ],
  'loops-wait-for-all': [
    'native/state/blocks.cc',
    'if (number > event.lastOpened) break;',
    '',
    'overlap',
    'main thread two lanes',
  ],
  'loops-wait-for-none': [
    'native/delivery/rule.cc',
    '&& !isHeldSinceArrival(state.pending.first(signo))',
    '',
    'overlap',
    'older sections alone',
  ],
  'no-turn-for-listeners': [
    'native/addon/sections.cc',
    'closed |= kListenersDue;',
    '',
    'starvation',
    'one critical after',
  ],
  'no-giving-way': [
    'native/delivery/giving_way.cc',
    'should = true;',
    'should = false;',
    'starvation',
    'an idle thread',
  ],
  'signals-reach-children': [
    'native/loop/processes/children.cc',
    'if (!thisCall.shields) return;',
    'return;',
    'children',
    'storm',
  ],
  'children-outlive': [
    'native/loop/processes/warden/main.cc',
    'signalAll(SIGKILL)',
    'signalAll(0)',
    'children',
    'have 5 s',
  ],
  'sync-child-not-found': [
    'native/loop/processes/warden/wards.cc',
    '    find(ward);',
    '',
    'children',
    'without fork handlers .* by its deadline',
  ],
  'reused-id-signalled': [
    'native/loop/processes/warden/wards.cc',
    '!leader || leader->startedAt == ward.startedAt',
    'leader || !leader',
    'warden',
    'has not been told',
  ],
  'warden-takes-last-slot': [
    'native/loop/processes/warden/main.cc',
    'return trial > 0;',
    'return true;',
    'warden',
    'only one more process',
  ],
  'browser-outlives': [
    'native/loop/processes/warden/wards.cc',
    'forced_ = true;',
    '',
    'children',
    'with fork handlers .*browser.* by the deadline',
  ],
  'echo-interrupts': [
    'native/loop/terminal/interactive.cc',
    'arrival.arrivedAt + kEchoWindow',
    '0',
    'interactive',
    'echo of Ctrl-C',
  ],
  'abandons-in-a-block': [
    'native/loop/stuck/cancellable.cc',
    'group.second > call.lastOpened',
    'group.second < call.lastOpened',
    'cancellable',
    'a block inside fn',
  ],
  'abandons-in-node': [
    'native/loop/stuck/interrupts.cc',
    'return Author::Node;',
    'return Author::User;',
    'interrupts',
    'main thread, a solver that logs',
  ],
  'stacks-pile-up': [
    'native/loop/stuck/whereabouts.cc',
    'if (!inquiry.rest.isSet()) ask(thread);',
    'ask(thread);',
    'interrupts',
    'storm',
  ],
  'no-give-back': [
    'native/addon/addon.cc',
    'dropActionsOf(thread);',
    '',
    'workers',
    'comes back when it ends',
  ],
  'failure-exits-with-0': [
    'lib/base/verdict.ts',
    'showsFailure || facts.hasThrown',
    'facts.hasThrown',
    'ending/ending',
    'printed when onEnd exits',
  ],
  'stuck-on-end-exits-with-0': [
    'lib/base/verdict.ts',
    ' || lines.includes(ON_END_IS_STUCK)',
    '',
    'proof/lifecycle',
    'fallback In onEnd.true., on Empty',
  ],
  'no-verdict-before-on-end': [
    'lib/loop/ending/record.ts',
    '    this.#atExit();\n    this.#isExiting = true;',
    '    this.#isExiting = true;',
    'failed-step',
    'an onEnd which exits',
  ],
  'handled-failure-stays': [
    'lib/loop/ending/record.ts',
    '[this.#withheld, this.#contexts',
    '[this.#contexts',
    'ending/ending',
    'catches the error',
  ],
  'held-signal-hides-failure': [
    'lib/loop/lifecycle.ts',
    'if (this.#noteFailure(thrown))',
    'if (this.#noteFailure(thrown) && this.isOpen)',
    'ending/ending',
    'failed job saves',
  ],
  'fallback-forgets-failure': [
    'lib/optional/loop.ts',
    'if (isNoted)',
    'if (isNoted && loop.#hasEnded)',
    'both-loops',
    'body throws, and onEnd exits',
  ],
  'no-force-in-main': [
    'lib/loop/options/main.ts',
    "  forceOnRepeat: toCatchable('SIGINT'),\n",
    '',
    'proof/lifecycle',
    'Closed, on Repeat',
  ],
  'lost-output-is-silent': [
    'lib/core/event-loop.ts',
    'if (isMain) sayIfOutputIsLost',
    'if (!isMain) sayIfOutputIsLost',
    'lost-output',
    'exits',
  ],
  'deadline-hides-failure': [
    'native/loop/ending/ending.cc',
    'if (!hasFailed) dieByForce(signo);',
    'dieByForce(signo);',
    'failed-step',
    'the deadline',
  ],
  'repeat-hides-failure': [
    'native/loop/ending/ending.cc',
    'if (postFailures()) awaitWriting(kStepsToWrite);',
    '',
    'failed-step',
    'a second Ctrl-C',
  ],
  'failed-step-is-silent': [
    'lib/loop/items/each.ts',
    '<= MOST_WITHHELD',
    '> MOST_WITHHELD',
    'failed-step',
    'runs empty',
  ],
  'missed-item-is-done': [
    'lib/loop/items/lists.ts',
    'if (result.done) this.#iterator = openAtEnd(list);',
    'if (result.done) openAtEnd(list);',
    'items/lists',
    'real loop a crawl',
  ],
  'growing-ends-early': [
    'lib/loop/items/each.ts',
    '() => this.#running > 0',
    '() => this.#running > 1',
    'items/lists',
    'real loop a crawl',
  ],
  'growing-sleeps-on-an-item': [
    'lib/loop/items/each.ts',
    'if (this.#running === running) await',
    'if (this.#running > 0 && running > 0) await',
    'items/lists',
    'found empty',
  ],
  'cut-step-is-done': [
    'lib/loop/items/each.ts',
    ' || extent?.cuts',
    '',
    'items/nesting',
    'inner items left',
  ],
  'cancelled-step-is-done': [
    'lib/loop/items/each.ts',
    'this.#stoppable.loop.cancelled || ',
    '',
    'items/lists',
    'after its cancellation',
  ],
  'digest-unchecked': [
    'lib/checkpoint/parts.ts',
    'if (!digest.equals(',
    'if (length === 0 && !digest.equals(',
    'checkpoint/file',
    'checks every byte',
  ],
  'overlap-forgotten': [
    'lib/checkpoint/arrays.ts',
    'view.byteOffset >= end &&',
    'view.byteOffset >= 0 &&',
    'checkpoint/arrays',
    'random views',
  ],
  'only-copy-deleted': [
    'lib/checkpoint/replace.ts',
    'if (markAt(path) !== undefined) fs',
    'fs',
    'checkpoint/disks',
    'deletes its target',
  ],
  'unsynced-copy-loaded': [
    'lib/checkpoint/replace.ts',
    "copiesOf(path, ['new']).map",
    "copiesOf(path, ['new', 'tmp']).map",
    'checkpoint/disks',
    'not synced',
  ],
  'cleared-save-fails': [
    'lib/checkpoint/replace.ts',
    'MOST_TRIES = 100',
    'MOST_TRIES = 1',
    'checkpoint/disks',
    'saves: true',
  ],
  'output-not-cut': [
    'lib/checkpoint/output.ts',
    'if (size > saved.size) fs',
    'if (size < saved.size) fs',
    'same-result',
    'Write the results',
  ],
  'output-not-synced': [
    'lib/checkpoint/output.ts',
    '#isSynced = false;\n    this.#failing',
    '#isSynced = true;\n    this.#failing',
    'checkpoint/output',
    'syncs the output first',
  ],
  'output-failure-forgotten': [
    'lib/checkpoint/output.ts',
    'throw (this.#failure = error as Error);',
    'throw error;',
    'checkpoint/output',
    'fails for good',
  ],
  'any-output-resumes': [
    'lib/checkpoint/outputs.ts',
    'if (this.#hasState) {',
    'if (this.#hasState && !overwrite) {',
    'checkpoint/output',
    'another folder',
  ],
};

const names = chooseFrom(MUTANTS, 'mutant');
const cwd = scratchCopy('mutants');
nodeGyp('rebuild', { cwd });

/** Puts this text into the file, and builds. A mutant in lib/ must still pass the type check. */
function buildWith(file, text) {
  writeFileSync(join(cwd, file), text);
  if (file.startsWith('lib/')) run(process.execPath, ['scripts/build-js.mjs'], { cwd });
  else nodeGyp('build', { cwd });
}

for (const name of names) {
  const [file, from, to, testFile, title] = MUTANTS[name];
  const testsPass = () => {
    const args = ['run', `${testFile}.test`, '-t', title, '--bail=1'];
    const env = { ...process.env, TEST_TIMEOUT: '12000' };
    return spawnSync(tool('vitest'), args, { cwd, env, stdio: 'ignore' }).status === 0;
  };
  const source = readFileSync(join(cwd, file), 'utf8');
  const broken = source.replace(from, to);
  if (broken === source) throw new Error(`${name}: ${file} no longer has ${from}`);
  if (!testsPass()) throw new Error(`${name}: its tests fail without the break`);

  buildWith(file, broken);
  const survived = testsPass();
  buildWith(file, source);
  console.log(`${survived ? 'SURVIVED' : 'caught  '} ${name}`);
  if (survived) process.exitCode = 1;
}
