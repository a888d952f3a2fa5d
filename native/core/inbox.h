// Where handlers leave arrivals: a bounded lock-free queue with any number of writers and one
// reader, the holder of the turn. All of it is async-signal-safe, and all of it is sequentially
// consistent, which the hand-over in handler.cc relies on.
#pragma once

#include <array>
#include <atomic>

#include "core/event_queue.h"
#include "core/platform.h"

namespace sig {

static_assert(std::atomic<std::uint64_t>::is_always_lock_free);

// Give it static storage: it counts on starting as zeroes.
class Inbox {
 public:
  // Never waits and never fails: with no room, the arrival is counted and its details are lost.
  void push(const Event& event) {
    const int signo = event.signo();
    const bool realtime = has(platform::realtimeSignals(), signo);
    if (queued_[signo].fetch_add(1) < (realtime ? kEventsPerSignal : kStandardBacklog)) {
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

  // What has arrived by some moment. Reading only that much ends, however fast more arrives.
  struct Batch {
    std::uint64_t tickets;
    SignalSet overflowed;
  };

  Batch batch() const { return {tickets_.load(), overflowed_.load()}; }
  bool isRead(const Batch& batch) const { return served_.load() >= batch.tickets; }

  // Takes the oldest arrival of the batch. False if there is none, or its writer has not finished:
  // that writer asks for the turn next.
  bool pop(Batch& batch, Event& event) {
    if (isRead(batch)) return popOverflow(batch, event);
    Slot& slot = slots_[served_.load() % kSlots];
    if (!slot.filled.load()) return false;
    event = slot.event;
    slot.filled.store(false);
    served_.fetch_add(1);
    queued_[event.signo()].fetch_sub(1);
    return true;
  }

  // Whether there may be something to pop. It may be asked without the turn.
  bool ready() const {
    return slots_[served_.load() % kSlots].filled.load() || overflowed_.load() != 0;
  }

 private:
  static constexpr unsigned kSlots = 2 * kEventsPerSignal;  // one signal can fill only half
  // The kernel would merge a backlog of a standard signal too, and merging keeps a batch short.
  static constexpr unsigned kStandardBacklog = 16;

  struct Slot {
    std::atomic<bool> filled;
    Event event;
  };

  bool popOverflow(Batch& batch, Event& event) {
    for (int signo : Each(batch.overflowed)) {
      batch.overflowed &= ~only(signo);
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
