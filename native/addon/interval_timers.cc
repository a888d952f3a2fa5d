// The process's three interval timers.
#include <sys/time.h>

#include <cmath>

#include "coexist/dispositions.h"
#include "coexist/idle.h"
#include "delivery/lock.h"
#include "delivery/rule.h"
#include "napi/bind.h"

namespace sig {
namespace {

static_assert(ITIMER_REAL == 0 && ITIMER_VIRTUAL == 1 && ITIMER_PROF == 2);
using Which = decltype(ITIMER_REAL);  // an enum in glibc

constexpr std::array<int, 3> kSignals{SIGALRM, SIGVTALRM, SIGPROF};
constexpr Nanoseconds kLastTickTime = 1000 * kMillisecond;

std::array<Thread*, 3> startedBy{};
Timer& lastTicksAreIn = *new Timer;

using TimerReport = std::tuple<int /*errno*/, double /*valueMs*/, double /*intervalMs*/>;

bool isTimer(int which) { return which >= 0 && which < 3; }
bool isDuration(double ms) { return ms >= 0 && ms <= 1e15; }

// Rounds up, since zero would disarm.
timeval toTimeval(double ms) {
  const auto microseconds = static_cast<std::int64_t>(std::ceil(ms * 1000));
  return {static_cast<time_t>(microseconds / 1'000'000),
          static_cast<suseconds_t>(microseconds % 1'000'000)};
}

double toMs(timeval time) {
  return static_cast<double>(time.tv_sec) * 1000 + static_cast<double>(time.tv_usec) / 1000;
}

TimerReport report(const itimerval& timer) {
  return {0, toMs(timer.it_value), toMs(timer.it_interval)};
}

// With the lock held: stops the timers that an ending worker has started. A timer that outlived its
// worker's handler would kill the process. So would its last tick, which may be on its way to any
// thread: our handler stays for a while, and the core drops that tick.
void dropTimersOf(Thread& thread) {
  SignalSet stopped = 0;
  for (size_t which = 0; which < startedBy.size(); ++which) {
    if (startedBy[which] != &thread) continue;
    const itimerval off{};
    setitimer(static_cast<Which>(which), &off, nullptr);
    startedBy[which] = nullptr;
    stopped |= only(kSignals[which]);
  }
  stopped &= coexist::installedSignals();
  if (stopped == 0) return;
  discardTicks(stopped);
  state.lastTicks |= stopped;
  lastTicksAreIn.set(kLastTickTime, [] {
    state.lastTicks = 0;
    coexist::sweepSoon();
  });
}

// `which` is 0, 1 or 2 for real, virtual and profiling time.
TimerReport getTimer(int which) {
  if (!isTimer(which)) return {EINVAL, 0, 0};
  itimerval timer{};
  if (getitimer(static_cast<Which>(which), &timer) != 0) return {errno, 0, 0};
  return report(timer);
}

// Sets an interval timer, and reports the setting that it had before.
TimerReport setTimer(Thread& thread, int which, double valueMs, double intervalMs) {
  if (!isTimer(which) || !isDuration(valueMs) || !isDuration(intervalMs)) return {EINVAL, 0, 0};
  const itimerval timer{toTimeval(intervalMs), toTimeval(valueMs)};
  itimerval previous{};
  const Lock lock;
  if (setitimer(static_cast<Which>(which), &timer, &previous) != 0) return {errno, 0, 0};
  if (valueMs > 0) {
    startedBy[static_cast<size_t>(which)] = &thread;
    thread.atLeaving.insert(dropTimersOf);
    state.lastTicks &= ~only(kSignals[static_cast<size_t>(which)]);
  }
  return report(previous);
}

}  // namespace

void addIntervalTimerCalls(Table& table) {
  table.add<getTimer>("getTimer");
  table.add<setTimer>("setTimer");
}

}  // namespace sig
