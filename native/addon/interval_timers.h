// The process's three interval timers.
#pragma once

#include "state/state.h"

namespace sig {

struct TimerReport {
  int error = 0;
  double valueMs = 0;
  double intervalMs = 0;
};

// `which` is 0, 1 or 2 for real, virtual and profiling time.
TimerReport getTimer(int which);

// Reports the setting that it replaced.
TimerReport setTimer(Thread& thread, int which, double valueMs, double intervalMs);

// With the lock held. A timer that outlived its worker's handler would kill the process.
// So would its last tick, which any thread may have: the handler stays for a while, and drops it.
void dropTimersOf(Thread& thread);

}  // namespace sig
