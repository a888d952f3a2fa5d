// Breaks the package on purpose, one line at a time, and checks that a test notices each break.
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { scratchCopy } from './scratch-copy.mjs';
import { chooseFrom, nodeGyp, tool } from './shared.mjs';

// The file, the text to replace, what to put there, and the test file and title that must fail.
const MUTANTS = {
  'no-errno-save': [
    'native/core/handler.cc',
    'errno = savedErrno;',
    '(void)savedErrno;',
    'neighbours',
    'errno',
  ],
  'no-hold': [
    'native/core/handler.cc',
    '~(state.blocked | state.awaited)',
    '~state.awaited',
    'blocking',
    'kills on unblocking',
  ],
  'wake-before-store': [
    'native/core/handler.cc',
    /inbox.push\(event\);\s+bumpWord\(\);([^]*?)\n}\n/,
    'bumpWord();$1\ninbox.push(event);\n}\n',
    'actions',
    'stays installed',
  ],
  'no-word-change': ['native/core/handler.cc', 'bumpWord();', '', 'hand-over', 'a poll sees'],
  'no-second-look': [
    'native/core/turn.cc',
    'round == kRounds || !inbox.ready() || !tryTakeTurn()',
    'round > 0',
    'hand-over',
    'ordinary code',
  ],
  'no-second-look-in-handler': [
    'native/core/handler.cc',
    'if (!call && !inbox.ready()) break;',
    'if (!call) break;',
    'hand-over',
    'a handler',
  ],
  'drain-after-reading': [
    'native/core/wake_pipe.h',
    'if (!wokenAgain_) drain();',
    'drain();',
    'storms',
    'no wake-up of the event loop',
  ],
  'sleep-without-looking': [
    'native/core/blocking.cc',
    'if (changeWord.load() != seen) return 0;',
    '(void)seen;',
    'hand-over',
    'does not sleep',
  ],
  'lose-overflow': [
    'native/core/event_queue.h',
    'newest.count += event.count;',
    '',
    'signal-stream',
    'beyond 1,024',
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
    'native/coexist/chaining.cc',
    'if (signo == SIGCHLD) passToLibuv(signo);',
    '',
    'neighbours',
    'main thread complete with SIGCHLD watched',
  ],
  'no-terminal-restore': [
    'native/core/default_action.cc',
    'coexist::restoreTerminal(signo);',
    '',
    'terminal',
    'raw mode',
  ],
  'no-give-back': [
    'native/core/threads.cc',
    'dropActionsOf(thread);',
    '',
    'workers',
    'comes back when it ends',
  ],
};

const names = chooseFrom(MUTANTS, 'mutant');
const cwd = scratchCopy('mutants');
nodeGyp('rebuild', { cwd });

for (const name of names) {
  const [file, from, to, testFile, title] = MUTANTS[name];
  const testsPass = () => {
    nodeGyp('build', { cwd });
    const args = ['run', `${testFile}.test`, '-t', title, '--bail=1', '--testTimeout=20000'];
    return spawnSync(tool('vitest'), args, { cwd, stdio: 'ignore' }).status === 0;
  };
  const path = join(cwd, file);
  const source = readFileSync(path, 'utf8');
  const broken = source.replace(from, to);
  if (broken === source) throw new Error(`${name}: ${file} no longer has ${from}`);
  if (!testsPass()) throw new Error(`${name}: its tests fail without the break`);

  writeFileSync(path, broken);
  const survived = testsPass();
  writeFileSync(path, source);
  console.log(`${survived ? 'SURVIVED' : 'caught  '} ${name}`);
  if (survived) process.exitCode = 1;
}
