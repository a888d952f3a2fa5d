#include "coexist/idle.h"

#include "coexist/dispositions.h"

namespace sig::coexist {
namespace {

constexpr Nanoseconds kIdleTime = 200 * kMillisecond;

SignalSet busy = 0;          // was needed again within kIdleTime of its handler's removal
SignalSet recentlyUsed = 0;  // since the timer last fired
SignalSet removed = 0;
std::array<Nanoseconds, NSIG> removedAt{};
Thread* lastUser = nullptr;
Timer& idleTimer = *new Timer;

void schedule();

void onIdleTime() {
  busy &= recentlyUsed | state.used();
  noticeCovered(busy);
  recentlyUsed = 0;
  schedule();
}

// An event loop does the sweeping, since the keeper would race with `process.on` and `vm`.
void schedule() {
  const SignalSet unused = unusedSignals();
  if ((unused & busy) != 0 && !idleTimer.isSet()) idleTimer.set(kIdleTime, onIdleTime);
  if ((unused & ~busy) != 0 && lastUser != nullptr) wakeForMaintenance(*lastUser);
}

// Notes that these signals are in use or have just been, and marks as busy the ones whose handler
// was removed only a moment ago.
void noteUse(SignalSet signals) {
  recentlyUsed |= signals;
  for (int signo : Each(signals & removed)) {
    // Another library would notice that its handler is not back.
    const bool shared = state.actions[signo].original.kind == ActionKind::Native;
    assign(busy, signo, !shared && now() - removedAt[signo] < kIdleTime);
  }
  removed &= ~signals;
}

}  // namespace

SignalSet busySignals() { return busy; }

void sweepLater(Thread& thread) {
  lastUser = &thread;
  noteUse(state.used());
  schedule();
}

void sweepSoon() {
  if (lastUser == nullptr) return sweep();
  schedule();
}

void sweep() {
  const SignalSet due = unusedSignals() & ~busy;
  for (int signo : Each(due)) {
    uninstall(signo);
    removedAt[signo] = now();
  }
  removed |= due;
  if ((unusedSignals() & busy) != 0 && !idleTimer.isSet()) idleTimer.set(kIdleTime, onIdleTime);
}

void sweepAfter(const Thread& thread) {
  if (lastUser == &thread) lastUser = state.main;
  if (lastUser == nullptr) busy = 0;
  sweep();
}

}  // namespace sig::coexist
