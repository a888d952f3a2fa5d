#pragma once

#include "handler/arrival.h"

namespace sig {

// How long other threads put off their sections so that one thread can run its callbacks.
class RightOfWay {
 public:
  static constexpr Nanoseconds kForNewWork = 40 * kMillisecond;

  void onNewWork() { renew(kForNewWork); }

  // The thread has come to look for work. If the other threads had already stopped waiting for it,
  // they wait a little once more: the thread was busy, and may well be idle from here on.
  void onCheckForWork() {
    if (endsAt_ != 0 && now() >= endsAt_) renew(8 * kMillisecond);
  }

  // Whether other threads should still wait. The time runs from the first call.
  bool lasts() {
    if (endsAt_ == 0) endsAt_ = now() + length_;
    return now() < endsAt_;
  }

 private:
  void renew(Nanoseconds length) {
    length_ = length;
    endsAt_ = 0;
  }

  Nanoseconds length_ = 0;
  Nanoseconds endsAt_ = 0;
};

}  // namespace sig
