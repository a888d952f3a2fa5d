// AtomicLoop's `exitBySignal`. The death happens inside exit(3): by then every 'exit' listener has
// run and Node has flushed what it can.
#pragma once

namespace sig {

// Registers the exit handler. Call it before a loop with the option opens.
void prepareExitBySignal();

// Notes the signal to die by, when a loop with the option is interrupted. The first signal wins.
void armExitBySignal(int signo);

// Ends the process as exit(3) would have, for when Node does not get that far.
[[noreturn]] void exitAtOnce(int status);

// Without the lock. Notes the exit status as JavaScript knows it, for C libraries that do not tell
// it to an exit handler.
void expectExitStatus(int status);

}  // namespace sig
