#include "core/turn.h"

#include <sched.h>

#include "coexist/chaining.h"
#include "core/handler.h"

namespace sig {
namespace {

// Whoever we wait for is either about to finish or off the processor, and then needs it back.
void backOff(unsigned attempt) {
  if (attempt < 200) return;
  if (attempt < 220) {
    sched_yield();
  } else {
    const timespec pause{0, 20'000};
    nanosleep(&pause, nullptr);
  }
}

void takeTurn() {
  for (unsigned attempt = 0; turnTaken.load() || !tryTakeTurn(); ++attempt) backOff(attempt);
}

void deliverAll() {
  while (const auto call = deliverWaiting(Caller::Ordinary)) {
    leaveTurn();
    coexist::replayNative(*call);
    takeTurn();
  }
}

}  // namespace

Turn::Turn() {
  takeTurn();
  // A handler on another thread may be half-way through filling its slot, with finished arrivals
  // behind it: one that this thread has just sent to itself, say.
  const std::uint64_t arrived = inbox.tickets();
  deliverAll();
  for (unsigned attempt = 0; inbox.served() < arrived; ++attempt) {
    backOff(attempt);
    deliverAll();
  }
}

Turn::~Turn() {
  do {
    deliverAll();
    leaveTurn();
  } while (inbox.ready() && tryTakeTurn());
}

}  // namespace sig
