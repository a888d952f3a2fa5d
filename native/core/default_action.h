// The kernel's default actions, for signals that we have caught. All are async-signal-safe.
#pragma once

namespace sig {

// Restores the terminal and dies by the signal. PID 1 cannot, and exits with 128 + signo.
[[noreturn]] void dieBy(int signo);

// Dies, stops until continued, or does nothing. Call it with the turn held.
void emulateDefault(int signo);

// Has the kernel act on the signal as if it had no handler.
void actAsKernel(int signo);

}  // namespace sig
