// Short waits for another thread.
#pragma once

#include <sched.h>

#include "handler/arrival.h"

namespace sig {

inline void nap(Nanoseconds time) {
  const timespec pause{0, static_cast<long>(time)};
  nanosleep(&pause, nullptr);  // every caller looks again, so an early return does no harm
}

// For a wait on a handler, which has a few instructions left: either it is about to finish, or it
// is off the processor and needs it back.
template <typename Condition>
void spinUntil(Condition condition) {
  for (unsigned attempt = 0; !condition(); ++attempt) {
    if (attempt >= 220) {
      nap(20'000);
    } else if (attempt >= 200) {
      sched_yield();
    }
  }
}

}  // namespace sig
