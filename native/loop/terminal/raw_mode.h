// The job's terminal. Call these with the lock held.
#pragma once

#include "state/event.h"

namespace sig::job {

// AtomicLoop's `ctrlC: 'signal'`. Raw mode turns off the terminal's signals. While any loop asks,
// the signal for Ctrl-C is turned on again, and the keeper sees to it that it stays on.
// `beginCtrlC` returns false if there is no terminal, and `endCtrlC` must then not be called.
bool beginCtrlC();
void endCtrlC();

// Call it when SIGINT has arrived for a loop with that option. If the signal comes from a Ctrl-C
// that raw mode would have made a key, the main thread is woken to hand that key to whoever was
// reading the terminal.
void noteCtrlC(const Event& event);

// Whether the event is a SIGINT that the process has sent to itself after it was handed Ctrl-C as a
// key, as spinners do.
bool isAnswerToKey(const Event& event);

// Puts /dev/null in place of stdio whose terminal has hung up, for a process that is exiting. Node
// 20 aborts if it cannot restore a terminal that has hung up, but passes over a descriptor that is
// no longer that terminal.
void letGoOfHungUpTerminal();

}  // namespace sig::job
