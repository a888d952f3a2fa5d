// Events that wait for one reader. Each signal has a ring of its own, so a flood of one cannot
// crowd out another. Only `reserve` allocates; the rest is async-signal-safe.
#pragma once

#include <array>
#include <memory>
#include <new>

#include "core/event.h"
#include "core/signal_set.h"

namespace sig {

constexpr unsigned kEventsPerSignal = 1024;

class EventQueue {
 public:
  // Makes room for these signals. False if memory ran out.
  bool reserve(SignalSet signals) {
    for (int signo : Each(signals)) {
      if (!rings_[signo]) rings_[signo].reset(new (std::nothrow) Ring);
      if (!rings_[signo]) return false;
    }
    return true;
  }

  // Once `limit` events of its signal wait, the event is merged into the newest of them.
  void push(const Event& event, unsigned limit = kEventsPerSignal) {
    Ring& ring = *rings_[event.signo()];
    if (ring.size < limit) {
      ring.at(ring.size++) = event;
    } else {
      Event& newest = ring.at(ring.size - 1);
      newest.count += event.count;
      newest.arrivedAt = event.arrivedAt;
    }
    waiting_ |= only(event.signo());
  }

  Event pop(int signo) {
    Ring& ring = *rings_[signo];
    const Event event = ring.at(0);
    ++ring.first;
    if (--ring.size == 0) discard(only(signo));
    return event;
  }

  // The event that was delivered first among these signals, or null.
  const Event* oldest(SignalSet among) const {
    const Event* found = nullptr;
    for (int signo : Each(among & waiting_)) {
      const Event& event = rings_[signo]->at(0);
      if (found == nullptr || event.sequence < found->sequence) found = &event;
    }
    return found;
  }

  void discard(SignalSet signals) {
    // Starting again at the front keeps a quiet ring within its first page.
    for (int signo : Each(signals & waiting_)) rings_[signo]->first = rings_[signo]->size = 0;
    waiting_ &= ~signals;
  }

  SignalSet waiting() const { return waiting_; }

 private:
  struct Ring {
    unsigned first = 0;
    unsigned size = 0;
    std::array<Event, kEventsPerSignal> events;

    Event& at(unsigned index) { return events[(first + index) % kEventsPerSignal]; }
  };

  std::array<std::unique_ptr<Ring>, NSIG> rings_;
  SignalSet waiting_ = 0;
};

}  // namespace sig
