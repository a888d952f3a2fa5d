// What is done about a signal that comes faster than it can be delivered. Taking the lock empties
// the inbox, so every call would pay for a full one, and a dispatch makes a call for each event.
#pragma once

#include <algorithm>

#include "handler/inbox.h"

namespace sig {

// Once a signal has overflowed the inbox, its repeats within a batch are only counted for a time.
// The counting lasts ten times as long as the full batch took to deliver, up to a limit, so the
// program gets most of the thread's time.
class Floods {
 public:
  // The signals whose repeats are only counted.
  SignalSet current() {
    if (signals_ != 0 && now() >= endsAt_) signals_ = 0;
    return signals_;
  }

  // Starts or prolongs the counting, after a batch in which these signals overflowed the inbox.
  void note(SignalSet overflowed, Nanoseconds begunAt) {
    constexpr Nanoseconds kLongest = 5000 * kMillisecond;  // the process may have been suspended
    const Nanoseconds time = now();
    signals_ |= overflowed;
    endsAt_ = std::max(endsAt_, time + std::min(10 * (time - begunAt), kLongest));
  }

 private:
  SignalSet signals_ = 0;
  Nanoseconds endsAt_ = 0;
};

}  // namespace sig
