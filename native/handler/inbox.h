// Where handlers leave arrivals: a bounded lock-free queue with any number of writers and one
// reader, the holder of the lock.
#pragma once

#include <array>
#include <atomic>

#include "handler/arrival.h"
#include "handler/signal_set.h"

namespace sig {

static_assert(std::atomic<std::uint64_t>::is_always_lock_free);

// The most arrivals of one signal that are kept apart, here and in any queue.
constexpr unsigned kEventsPerSignal = 1024;

// An Inbox must have static storage, since it counts on starting as zeroes.
class Inbox {
 public:
  // Never waits and never fails: with no room, the arrival is counted and its details are lost.
  // Returns how many arrivals of its signal were there before it, or `kEventsPerSignal` if there
  // was no room.
  unsigned push(const Arrival& arrival) {
    const int signo = arrival.signo();
    const unsigned backlog = queued_[signo].fetch_add(1);
    // The last cells are kept for signals that have no cell yet, so no flood takes a SIGTERM's
    // details.
    const unsigned room = backlog == 0 ? kCells : kCells - NSIG;
    std::uint64_t ticket = tickets_.load();
    // `ticket` may be stale and behind `served_`, so add rather than subtract.
    while (backlog < kEventsPerSignal && ticket < served_.load() + room) {
      if (!tickets_.compare_exchange_weak(ticket, ticket + 1)) continue;
      Cell& cell = cells_[ticket % kCells];
      cell.arrival = arrival;
      cell.filled.store(true);
      return backlog;
    }
    queued_[signo].fetch_sub(1);
    count(arrival);
    return kEventsPerSignal;
  }

  // The rest is for the reader.

  // What has arrived by some moment. The reader takes only that much, so it finishes however fast
  // more arrives.
  struct Batch {
    std::uint64_t tickets;
    SignalSet overflowed;
    SignalSet merges = 0;  // signals whose repeats in the batch are counted as overflow
    SignalSet seen = 0;
  };

  Batch batch() const { return {tickets_.load(), overflowed_.load()}; }
  bool isRead(const Batch& batch) const {
    return served_.load() >= batch.tickets && batch.overflowed == 0;
  }
  bool isEmpty() const { return isRead(batch()); }

  // Takes the oldest arrival of the batch. False if there is none, or its writer has not finished.
  bool pop(Batch& batch, Arrival& arrival) {
    while (served_.load() < batch.tickets) {
      Cell& cell = cells_[served_.load() % kCells];
      if (!cell.filled.load()) return false;
      arrival = cell.arrival;
      cell.filled.store(false);
      served_.fetch_add(1);
      queued_[arrival.signo()].fetch_sub(1);
      if (!has(batch.merges & batch.seen, arrival.signo())) {
        batch.seen |= only(arrival.signo());
        return true;
      }
      count(arrival);
      batch.overflowed |= only(arrival.signo());
    }
    return popOverflow(batch, arrival);
  }

 private:
  static constexpr unsigned kCells = 2 * kEventsPerSignal + NSIG;

  struct Cell {
    std::atomic<bool> filled;
    Arrival arrival;
  };

  void count(const Arrival& arrival) {
    overflow_[arrival.chained ? 1 : 0][arrival.signo()].fetch_add(1);
    overflowed_.fetch_or(only(arrival.signo()));
  }

  bool popOverflow(Batch& batch, Arrival& arrival) {
    for (int signo : Each(batch.overflowed)) {
      batch.overflowed &= ~only(signo);
      // The bit is cleared before the counts are taken, so that a count added later sets it again.
      overflowed_.fetch_and(~only(signo));
      const std::uint64_t unchained = overflow_[0][signo].exchange(0);
      arrival = bareArrival(signo);
      arrival.count = unchained + overflow_[1][signo].exchange(0);
      arrival.chained = unchained == 0;
      if (arrival.count > 0) return true;
    }
    return false;
  }

  std::atomic<std::uint64_t> tickets_;  // cells handed to writers
  std::atomic<std::uint64_t> served_;   // cells emptied by the reader
  std::atomic<SignalSet> overflowed_;
  std::array<std::atomic<unsigned>, NSIG> queued_;
  std::array<std::array<std::atomic<std::uint64_t>, NSIG>, 2> overflow_;  // by `chained`
  std::array<Cell, kCells> cells_;
};

extern Inbox inbox;

}  // namespace sig
