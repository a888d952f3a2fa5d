#include "state/timer.h"

#include <algorithm>

#include "handler/board.h"

namespace sig {

namespace {

Timer::Schedule& schedule = *new Timer::Schedule;  // the keeper outlives the destructors

}  // namespace

Nanoseconds fromMilliseconds(double ms) {
  constexpr double kCenturyMs = 3.2e12;
  return ms > 0 ? static_cast<Nanoseconds>(std::min(ms, kCenturyMs) * kMillisecond) : 0;
}

void Timer::set(Nanoseconds delay, std::function<void()> callback) {
  cancel();
  callback_ = std::move(callback);
  place_ = schedule.emplace(now() + delay, this);
  if (*place_ == schedule.begin()) board.keeper.wake();
}

void Timer::cancel() {
  if (place_) schedule.erase(*place_);
  place_.reset();
}

Nanoseconds Timer::fireDue() {
  constexpr Nanoseconds kLongestSleep = 3'600'000 * kMillisecond;
  while (!schedule.empty()) {
    const auto [time, timer] = *schedule.begin();
    const Nanoseconds left = time - now();
    if (left > 0) return std::min(left, kLongestSleep);
    timer->cancel();
    const auto callback = std::move(timer->callback_);  // the callback may set the timer again
    callback();
  }
  return -1;
}

}  // namespace sig
