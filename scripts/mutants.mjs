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
  'failure-is-silent': [
    'lib/loop/lifecycle.ts',
    'if (this.catcher.isSignalled) failures.fail(error);',
    '',
    'ending/ending',
    'before onEnd has finished',
  ],
  'exit-undoes-failure': [
    'lib/loop/ending/failures.ts',
    'if (this.#hasFailed && !this',
    'if (!this.#hasFailed && !this',
    'ending/ending',
    'a listener exits with 0',
  ],
  'stuck-on-end-exits-with-0': [
    'lib/loop/lifecycle.ts',
    'if (isStuck) setFailedStatus();',
    '',
    'proof/lifecycle',
    'fallback In onEnd.true., on Empty',
  ],
  'stuck-body-exits-with-0': [
    'lib/loop/lifecycle.ts',
    'tellOnce(BODY_IS_STUCK);\n      setFailedStatus();',
    'tellOnce(BODY_IS_STUCK);',
    'both-loops',
    'a step never settles',
  ],
  'crash-runs-on-end': [
    'lib/base/exit.ts',
    'this.isCrash = true;',
    '',
    'both-loops',
    'open at a crash',
  ],
  'each-left-behind': [
    'lib/loop/lifecycle.ts',
    'hasItemsLeft() && this',
    'hasItemsLeft() && !this',
    'both-loops',
    'does not await',
  ],
  'no-failure-before-on-end': [
    'lib/loop/lifecycle.ts',
    'failures.atExit();',
    '',
    'failed-step',
    'an onEnd which exits',
  ],
  'held-signal-hides-failure': [
    'lib/loop/lifecycle.ts',
    'catcher.exitIfClosingKills?.(this.#errors);',
    '',
    'ending/ending',
    'failed job saves',
  ],
  'closing-cancels': [
    'lib/loop/stop-polls.ts',
    'graceMs === undefined || !this.#isOpen || this.givenUp.reached) return;\n    const stop = this.#stop();',
    'graceMs === undefined || this.givenUp.reached) return;\n    const stop = this.#isOpen ? this.#stop() : StopStage.Cancelled;',
    'proof/lifecycle',
    'real loop (In onEnd.true.|Closed), on Grace',
  ],
  'spared-signal-kills': [
    'native/loop/ending/ending.cc',
    'if (exitsBySignal && arrivedAt <= sparedAt[signo]) return;',
    '',
    'defaults',
    'wins over a newer',
  ],
  'clean-stop-dumps-core': [
    'native/loop/ending/ending.cc',
    'platform::forbidCoreDump();',
    '',
    'defaults',
    'core file',
  ],
  'passphrase-shows': [
    'native/loop/terminal/typing.cc',
    'errno == EAGAIN',
    'errno == EBADF',
    'typing',
    'ssh-keygen under spawnSync',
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
    'hasFailed)) exitAtOnce(1);',
    'hasFailed)) dieBy(signo);',
    'failed-step',
    'the deadline',
  ],
  'signal-hides-failure': [
    'native/loop/loop.cc',
    '  ending::onSignal();',
    '',
    'failed-step',
    'a signal prints them',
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
    '[this.#iterator, this.#hasMetEnd] = [openAtEnd(list), true]',
    '[, this.#hasMetEnd] = [openAtEnd(list), true]',
    'items/lists',
    'real loop a crawl',
  ],
  'growing-ends-early': [
    'lib/loop/items/each.ts',
    'growing && this.#running > 0',
    'growing && this.#running > 1',
    'items/lists',
    'real loop a crawl',
  ],
  'cut-step-is-done': [
    'lib/loop/items/each.ts',
    ' || step.isCut',
    '',
    'items/nesting',
    'catches the abort',
  ],
  'inner-cut-is-quiet': [
    'lib/loop/items/nesting.ts',
    'throw loop.abortSignal.reason;',
    'void loop;',
    'items/random',
    '',
  ],
  'end-after-stop-is-complete': [
    'lib/loop/items/pulls.ts',
    'this.exhausted = this.#stoppable.loop.run',
    'this.exhausted = true',
    'items/nesting',
    'ends because of the stop',
  ],
  'no-alternate-stack': [
    'native/coexist/dispositions.cc',
    'SA_SIGINFO | SA_ONSTACK',
    'SA_SIGINFO',
    'native-code',
    'alternate stack',
  ],
  'details-made-up': [
    'native/handler/handler.cc',
    ' || !getsDetails(signo)',
    ' || (getsDetails(signo) && false)',
    'native-code',
    'make nothing up',
  ],
  'stale-sigpending': [
    'native/delivery/lock.cc',
    '!= state.waiting()) announce();',
    '!= state.waiting()) {}',
    'pending',
    'each way',
  ],
  'unpolled-stop-vanishes': [
    'native/state/priority_pool.cc',
    'state.pending.push(event, 1);',
    '',
    'signal-handler',
    'last handler closes',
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
    'Save and resume',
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
  'run-stays-true': [
    'lib/loop/stop-polls.ts',
    'this.#runs() === true;',
    'this.#runs() !== undefined;',
    'same-result',
    'Save and resume',
  ],
  'repeat-does-not-kill': [
    'native/loop/loop.cc',
    'repeatsToSpare_-- == 0',
    'repeatsToSpare_-- == 9999',
    'same-result',
    'Save and resume',
  ],
  'cut-not-kept': [
    'lib/checkpoint/outputs.ts',
    '(overwrite && !this.#hasState)',
    'overwrite',
    'checkpoint/cuts',
    'private file',
  ],
  'output-unlocked': [
    'lib/checkpoint/output.ts',
    'if (!host.lockOutput(descriptor))',
    'if (!host.lockOutput(descriptor) && saved.size > 0)',
    'checkpoint/output',
    'any other name',
  ],
  'mask-to-group': [
    'lib/checkpoint/access.ts',
    'mode &= ONLY_OWNER;',
    '',
    'checkpoint/access',
    'its mask',
  ],
  'cut-step-marked': [
    'lib/checkpoint/each.ts',
    ' && !context?.isCut',
    ' && context',
    'checkpoint/each',
    'catches that',
  ],
  'half-commit-saved': [
    'lib/checkpoint/commits.ts',
    'this.torn = { error };',
    'this.torn = undefined;',
    'checkpoint/each',
    'onDone throws',
  ],
  'changed-state-saved': [
    'lib/checkpoint/state-guard.ts',
    '?.equals(before) === true',
    '?.equals(before) !== undefined',
    'checkpoint/each',
    'changes a tally',
  ],
  'backlog-takes-every-lane': [
    'lib/checkpoint/backlog.ts',
    'this.#concurrency - this.#running',
    '0',
    'checkpoint/each',
    'keeps only its own',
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
