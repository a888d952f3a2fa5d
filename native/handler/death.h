// The kernel's default actions, for signals that we have caught.
#pragma once

namespace sig {

// Restores the terminal and dies by the signal. PID 1 cannot, and exits with 128 + signo.
[[noreturn]] void dieBy(int signo);

// Restores the terminal's mode before the process ends. Call it with every signal masked, and end
// the process before any is unmasked.
void restoreTerminal(int signo);

// Dies, stops until continued, or does nothing.
void takeDefaultAction(int signo);

// Has the kernel act on the signal as if it had no handler.
void actAsKernel(int signo);

// Whether `descriptor`, which must be 0, 1 or 2, is a terminal that has been closed.
bool hasHungUp(int descriptor);

}  // namespace sig
