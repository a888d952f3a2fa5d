#pragma once

#include <csignal>
#include <cstdint>
#include <ctime>

namespace sig {

using Nanoseconds = std::int64_t;
constexpr Nanoseconds kMillisecond = 1'000'000;

// Async-signal-safe.
inline Nanoseconds now() {
  timespec time{};
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000 * kMillisecond + time.tv_nsec;
}

// One arrival of a signal, or several that were merged. No member has an initializer, so that
// allocating a queue touches none of its pages.
struct Event {
  siginfo_t info;
  std::uint64_t count;
  std::uint64_t sequence;  // the order of delivery, across all signals
  Nanoseconds arrivedAt;   // of the latest arrival
  bool described;          // false if `info` holds the signal's number and nothing else
  bool taken;              // a subscriber or an action had it too
  bool reachedLoop;

  int signo() const { return info.si_signo; }
};

inline Event bareEvent(int signo, std::uint64_t count = 1) {
  Event event{};
  event.info.si_signo = signo;
  event.count = count;
  event.arrivedAt = now();
  return event;
}

}  // namespace sig
