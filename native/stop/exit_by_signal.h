// AtomicLoop's `exitBySignal`. The death happens inside exit(3): by then every 'exit' listener has
// run and Node has flushed what it can.
#pragma once

namespace sig {

// Before a loop with the option opens.
void prepareExitBySignal();

// When that loop is interrupted; the first signal wins.
void armExitBySignal(int signo);

// Without the lock. The status as JavaScript knows it, for C libraries that do not tell it to an
// exit handler.
void expectExitStatus(int status);

}  // namespace sig
