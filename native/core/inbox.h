// Where handlers leave arrivals: a bounded lock-free queue with any number of writers and one
// reader, the holder of the turn. All of it is async-signal-safe, and all of it is sequentially
// consistent, which the hand-over in handler.cc relies on.
#pragma once

#include <array>
#include <atomic>

#include "core/event_queue.h"

namespace sig {

static_assert(std::atomic<std::uint64_t>::is_always_lock_free);

// Give it static storage: it counts on starting as zeroes.
class Inbox {
 public:
  // Never waits and never fails: with no room, the arrival is counted and its details are lost.
  void push(const Event& event) {
    const int signo = event.signo();
    if (queued_[signo].fetch_add(1) < kEventsPerSignal) {
      std::uint64_t ticket = tickets_.load();
      // `ticket` may be stale and behind `served_`, so add rather than subtract.
      while (ticket < served_.load() + kSlots) {
        if (!tickets_.compare_exchange_weak(ticket, ticket + 1)) continue;
        Slot& slot = slots_[ticket % kSlots];
        slot.event = event;
        slot.filled.store(true);
        return;
      }
    }
    queued_[signo].fetch_sub(1);
    overflow_[signo].fetch_add(1);
    overflowed_.fetch_or(only(signo));
  }

  // Takes the oldest arrival. False if there is none, or its writer has not finished: that writer
  // asks for the turn next.
  bool pop(Event& event) {
    Slot& slot = slots_[served_.load() % kSlots];
    if (!slot.filled.load()) return popOverflow(event);
    event = slot.event;
    slot.filled.store(false);
    served_.fetch_add(1);
    queued_[event.signo()].fetch_sub(1);
    return true;
  }

  // Whether `pop` has work. It may be asked without the turn.
  bool ready() const {
    return slots_[served_.load() % kSlots].filled.load() || overflowed_.load() != 0;
  }

  std::uint64_t tickets() const { return tickets_.load(); }
  std::uint64_t served() const { return served_.load(); }

 private:
  static constexpr unsigned kSlots = 2 * kEventsPerSignal;  // one signal can fill only half

  struct Slot {
    std::atomic<bool> filled;
    Event event;
  };

  bool popOverflow(Event& event) {
    for (int signo : Each(overflowed_.load())) {
      overflowed_.fetch_and(~only(signo));  // first, so that a count added later sets it again
      const std::uint64_t count = overflow_[signo].exchange(0);
      if (count == 0) continue;
      event = bareEvent(signo, count);
      return true;
    }
    return false;
  }

  std::atomic<std::uint64_t> tickets_;  // slots handed to writers
  std::atomic<std::uint64_t> served_;   // slots emptied by the reader
  std::atomic<SignalSet> overflowed_;
  std::array<std::atomic<unsigned>, NSIG> queued_;
  std::array<std::atomic<std::uint64_t>, NSIG> overflow_;
  std::array<Slot, kSlots> slots_;
};

}  // namespace sig
