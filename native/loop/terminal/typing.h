// Hides what is typed for a shielded child. Such a child has no /dev/tty, and OpenSSH's tools then
// read a passphrase from stdin with the echo on. A "reader" is a shielded child whose stdin is a
// terminal. These calls take the lock themselves.
#pragma once

#include "state/state.h"

namespace sig::job {

// The thread is about to start a reader.
void beginReader(Thread& thread);

// The call that starts it has returned. `child` is 0 if the reader has ended, or has not started.
void nameReader(Thread& thread, pid_t child);

// Some child has ended. If the echo was off for it, it is on again when this returns.
void forgetEndedReaders();

}  // namespace sig::job
