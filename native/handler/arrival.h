#pragma once

#include <csignal>
#include <cstdint>
#include <ctime>

namespace sig {

using Nanoseconds = std::int64_t;
constexpr Nanoseconds kMillisecond = 1'000'000;

inline Nanoseconds now() {
  timespec time{};
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000 * kMillisecond + time.tv_nsec;
}

// What the handler records of a signal. No member has an initializer, so that the inbox's pages
// stay untouched until they are used.
struct Arrival {
  siginfo_t info;
  std::uint64_t count;    // more than 1 if several were merged
  Nanoseconds arrivedAt;  // when the latest of the merged arrivals came
  bool described;         // false if `info` holds the signal's number and nothing else
  bool chained;           // the handler has already called the handler that was there before ours

  int signo() const { return info.si_signo; }

  // Whether this is a SIGCHLD that SA_NOCLDSTOP leaves out.
  bool isChildStop() const {
    return signo() == SIGCHLD && (info.si_code == CLD_STOPPED || info.si_code == CLD_CONTINUED);
  }
};

inline Arrival bareArrival(int signo) {
  Arrival arrival{};
  arrival.info.si_signo = signo;
  arrival.count = 1;
  arrival.arrivedAt = now();
  return arrival;
}

}  // namespace sig
