// A thread of our own, for work that must go on while JavaScript is stuck. It is started on first
// need, takes no signals, sleeps until it is woken, and lasts as long as the process.
#pragma once

#include "core/wake_pipe.h"

namespace sig {

class HelperThread {
 public:
  // `step` is called again and again.
  constexpr explicit HelperThread(void (*step)()) : step_(step) {}

  // With the turn held. Returns 0 or an errno; starting a running thread does nothing.
  int start();

  // With the turn held. Async-signal-safe.
  void wake() { pipe_.wake(); }

  // For `step`, without the turn: returns on a wake-up, after the timeout (-1 for none), or when
  // `alsoWatch` is readable.
  void sleep(int timeoutMs, int alsoWatch = -1);

 private:
  void (*step_)();
  WakePipe pipe_;
};

}  // namespace sig
