// The job's terminal. Call these with the lock held.
#pragma once

namespace sig::job {

// AtomicLoop's `ctrlC: 'signal'`. Raw mode turns off the terminal's signals. While any loop asks,
// the one for Ctrl-C is turned on again, and the keeper sees to it that it stays on. The first
// returns false if there is no terminal, and is then not to be ended.
bool beginCtrlC();
void endCtrlC();

// For a process that is exiting. Node 20 aborts if it cannot restore a terminal that has hung up,
// but passes over a descriptor that is no longer that terminal.
void letGoOfHungUpTerminal();

}  // namespace sig::job
