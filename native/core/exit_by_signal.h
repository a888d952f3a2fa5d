// AtomicLoop's `exitBySignal`. The death happens inside exit(3): by then every 'exit' listener has
// run and Node has flushed what it can.
#pragma once

namespace sig {

// With the turn held, before a loop with the option opens.
void prepareExitBySignal();

// When that loop is interrupted; the first signal wins. Async-signal-safe.
void armExitBySignal(int signo);

// The status as JavaScript knows it, for C libraries that do not tell it to an exit handler.
void expectExitStatus(int status);

}  // namespace sig
