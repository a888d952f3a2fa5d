// Something for the keeper thread to do at a later time, with the lock held.
#pragma once

#include <functional>
#include <map>
#include <optional>

#include "handler/arrival.h"

namespace sig {

class Alarm {
 public:
  Alarm() = default;
  ~Alarm() { cancel(); }
  Alarm(const Alarm&) = delete;
  Alarm& operator=(const Alarm&) = delete;

  // Replaces what was set before.
  void set(Nanoseconds delay, std::function<void()> ring);
  void cancel();
  bool isSet() const { return place_.has_value(); }

  // For the keeper: rings those that are due, and gives the milliseconds to the next one, or -1.
  static int ringDue();

 private:
  using Schedule = std::multimap<Nanoseconds, Alarm*>;
  static Schedule& schedule();

  std::optional<Schedule::iterator> place_;
  std::function<void()> ring_;
};

}  // namespace sig
