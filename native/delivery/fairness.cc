#include "delivery/fairness.h"

#include <algorithm>

#include "coexist/listeners.h"
#include "os/notice.h"
#include "state/blocks.h"

namespace sig {
namespace {

Timer& patienceEnds = *new Timer;
Timer& secondIsUp = *new Timer;
int watched = 0;  // the overdue signal that `secondIsUp` is set for
bool warned = false;

// The signals that sections keep from somebody: pending, or queued for a callback or a listener.
SignalSet behindSections() {
  SignalSet waiting = state.waiting() | coexist::queuedSignals();
  for (const auto& thread : state.threads) waiting |= thread->dueSignals;
  return waiting & state.held.any();
}

// Which of the signals that closing loops hold keep this thread's fair sections from starting. An
// `onEnd` may be waiting for a fair section of its own thread, so the signals that it holds do not
// count. Another thread's `onEnd` seldom waits for one, and is given a second to finish first.
SignalSet keptOutByClosings(const Thread& thread, SignalSet held) {
  constexpr Nanoseconds kPatience = 1000 * kMillisecond;
  const Nanoseconds time = now();
  Nanoseconds oldest = time;
  for (const auto& [number, closing] : state.loops.closings) {
    if ((closing.signals & held) == 0) continue;
    if (closing.thread == &thread || time - closing.beganAt >= kPatience) {
      held &= ~closing.signals;
    } else {
      oldest = std::min(oldest, closing.beganAt);
    }
    if (held == 0) return 0;
  }
  // Firing takes the lock, and leaving the lock wakes the fair sections that may start.
  if (!patienceEnds.isSet()) patienceEnds.set(oldest + kPatience - time, [] {});
  return held;
}

// The signals that only newer sections hold, and that no loop will act on.
SignalSet overdueSignals() {
  const SignalSet matter = ~kHarmless | state.wanted() | coexist::listenedOnMain();
  const SignalSet spokenFor = state.loops.open.any() |
                              (state.loops.passed.waiting() & ~state.pending.waiting()) |
                              state.masked.any();
  SignalSet overdue = behindSections() & matter & ~spokenFor;
  for (int signo : Each(overdue & state.pending.waiting())) {
    if (isHeldSinceArrival(state.pending.first(signo))) overdue &= ~only(signo);
  }
  return overdue;
}

void warn() {
  warned = prepareNotices() == 0;
  if (!warned) return;
  postNotice("sigaction: " + platform::nameOf(watched) +
             " is waiting behind critical sections that began after it arrived, and acts only "
             "when none is open. Start them with critical(section, { fair: true }), or let an "
             "AtomicLoop decide when to stop.\n");
}

}  // namespace

SignalSet keepingFairSectionsOut(const Thread& thread) {
  if (state.exitGate.refusesFairSections && state.loops.open.any() == 0) return ~SignalSet{0};
  const SignalSet held = behindClosings();
  return (behindSections() & ~held) | (held == 0 ? 0 : keptOutByClosings(thread, held));
}

void watchForStarvation() {
  const SignalSet signals = overdueSignals();
  if (warned || (watched != 0 && has(signals, watched))) return;
  watched = signals == 0 ? 0 : lowest(signals);
  secondIsUp.cancel();
  if (watched != 0) secondIsUp.set(1000 * kMillisecond, warn);
}

}  // namespace sig
