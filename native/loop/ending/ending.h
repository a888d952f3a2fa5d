// The one place in the core where the package ends the process. The other files only tell it what
// has happened. lib/loop/lifecycle.ts has the endings that need JavaScript.
//
//   What has happened             How the process ends
//   a repeat of a forcing signal  by that signal, at once
//   the deadline has passed       by the first signal, or with status 1 if the job has failed
//   an exit with status 0         by the signal that was taken, unless `exitBySignal` is false
//   an exit for `lingerMs` hangs  as that exit would have, after two seconds
//   a failed loop holds a signal  with the status that JavaScript gives, at once
#pragma once

#include "state/state.h"

namespace sig::ending {

// A signal has arrived for a loop. Writes the lines for the errors that JavaScript still withholds.
void onSignal();

// A loop or a handler has taken this arrival. `exitsBySignal` is its option, and a false one wins
// over all who take the same arrival or have taken an earlier one.
void onTaken(int signo, Nanoseconds arrivedAt, bool exitsBySignal);

[[noreturn]] void onRepeat(int signo);

// With `reports`, the call returns at once, since the loop's thread may need the lock to say where
// it is. Nothing calls the death off.
void onDeadline(Thread& thread, int signo, Nanoseconds deadline, bool reports);

// Call it before a loop opens, and before a file is locked. The handler removes the lock files,
// tells the warden, and then dies by the signal if that is asked for.
void installExitHandler();

// Without the lock. Notes the exit status as JavaScript knows it, for C libraries that do not tell
// it to an exit handler.
void expectExitStatus(int status);

}  // namespace sig::ending
