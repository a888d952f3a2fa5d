// Something for the keeper thread to do at a later time, with the lock held.
#pragma once

#include <functional>
#include <map>
#include <optional>

#include "handler/arrival.h"

namespace sig {

// A delay that JavaScript has given. A negative one or NaN is 0, and the longest is a century.
Nanoseconds fromMilliseconds(double ms);

class Timer {
 public:
  using Schedule = std::multimap<Nanoseconds, Timer*>;

  Timer() = default;
  ~Timer() { cancel(); }
  Timer(const Timer&) = delete;
  Timer& operator=(const Timer&) = delete;

  // Replaces what was set before.
  void set(Nanoseconds delay, std::function<void()> callback);
  void cancel();
  bool isSet() const { return place_.has_value(); }
  std::optional<Nanoseconds> dueAt() const {
    return place_ ? std::optional((*place_)->first) : std::nullopt;
  }

  // For the keeper: fires the timers that are due, and gives the time to the next one, or -1.
  static Nanoseconds fireDue();

 private:
  std::optional<Schedule::iterator> place_;
  std::function<void()> callback_;
};

}  // namespace sig
