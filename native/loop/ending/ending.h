// The one place in the core where a loop ends the process. The other files only tell it what has
// happened.
//
//   What has happened             How the process ends
//   a repeat of a forcing signal  by that signal, at once
//   the deadline has passed       by the first signal, after a report if the loop has `report`
//   an exit with status 0         by the first signal, if the loop has `exitBySignal`
//   an exit for `lingerMs` hangs  as that exit would have, after two seconds
//   a failed loop holds a signal  with the status that JavaScript gives, at once
//
// The first two run no JavaScript, and print what is in failures.h. After such a failure, the
// deadline exits with 1. lib/loop/ending/ending.ts decides when to exit for `lingerMs`.
#pragma once

#include "state/state.h"

namespace sig::ending {

[[noreturn]] void onRepeat(int signo);

// With `reports`, the call returns at once, since the loop's thread may need the lock to say where
// it is. Nothing calls the death off.
void onDeadline(Thread& thread, int signo, Nanoseconds deadline, bool reports);

// Call it before a loop with `exitBySignal` opens, and before a file is locked. The handler removes
// the lock files, and then dies by the signal if that is asked for.
void installExitHandler();

// A loop with `exitBySignal` has been interrupted. The first signal wins.
void armExitBySignal(int signo);

// Without the lock. Notes the exit status as JavaScript knows it, for C libraries that do not tell
// it to an exit handler.
void expectExitStatus(int status);

}  // namespace sig::ending
