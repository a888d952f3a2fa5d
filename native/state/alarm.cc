#include "state/alarm.h"

#include <algorithm>

#include "handler/board.h"

namespace sig {

Alarm::Schedule& Alarm::schedule() {
  static Schedule& all = *new Schedule;  // the keeper outlives the destructors
  return all;
}

void Alarm::set(Nanoseconds delay, std::function<void()> ring) {
  cancel();
  ring_ = std::move(ring);
  place_ = schedule().emplace(now() + delay, this);
  if (*place_ == schedule().begin()) board.keeper.wake();
}

void Alarm::cancel() {
  if (place_) schedule().erase(*place_);
  place_.reset();
}

int Alarm::ringDue() {
  constexpr Nanoseconds kLongestSleep = 3'600'000 * kMillisecond;
  while (!schedule().empty()) {
    const auto [time, alarm] = *schedule().begin();
    const Nanoseconds left = time - now();
    if (left > 0) return static_cast<int>(std::min(left, kLongestSleep) / kMillisecond) + 1;
    alarm->cancel();
    const auto ring = std::move(alarm->ring_);  // it may set the alarm again
    ring();
  }
  return -1;
}

}  // namespace sig
