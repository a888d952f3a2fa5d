// The job's terminal. Call these with the lock held.
#pragma once

#include "state/event.h"

namespace sig::job {

// AtomicLoop's `ctrlC: 'signal'`. Raw mode turns off the terminal's signals. While any loop asks,
// the one for Ctrl-C is turned on again, and the keeper sees to it that it stays on. The first
// returns false if there is no terminal, and is then not to be ended.
bool beginCtrlC();
void endCtrlC();

// For a SIGINT that has arrived for such a loop. If it is a Ctrl-C that would have been a key, the
// main thread is woken to hand that key to whoever was reading the terminal.
void noteCtrlC(const Event& event);

// Whether the process has sent this to itself after it was handed such a key, as spinners do.
bool isAnswerToKey(const Event& event);

// For a process that is exiting. Node 20 aborts if it cannot restore a terminal that has hung up,
// but passes over a descriptor that is no longer that terminal.
void letGoOfHungUpTerminal();

}  // namespace sig::job
