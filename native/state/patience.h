#pragma once

#include "handler/arrival.h"

namespace sig {

// How long other threads put off their sections so that one thread can run its callbacks.
class Patience {
 public:
  static constexpr Nanoseconds kForNewWork = 40 * kMillisecond;

  void onNewWork() { renew(kForNewWork); }

  // It was too busy to answer, and has now come to look. So it may well be idle from here on.
  void onLook() {
    if (endsAt_ != 0 && now() >= endsAt_) renew(8 * kMillisecond);
  }

  // The time runs from the first asking.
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
