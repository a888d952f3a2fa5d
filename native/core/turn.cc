#include "core/turn.h"

#include <sched.h>

#include "coexist/chaining.h"
#include "core/handler.h"
#include "core/keeper.h"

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
  if (tryTakeTurn()) return;
  turnWaiters.fetch_add(1);
  for (unsigned attempt = 0; turnTaken.load() || turnTaken.exchange(true); ++attempt) {
    backOff(attempt);
  }
  turnWaiters.fetch_sub(1);
}

void deliverAll(Inbox::Batch& batch) {
  while (const auto call = deliverWaiting(Caller::Ordinary, batch)) {
    leaveTurn();
    coexist::replayNative(*call);
    takeTurn();
  }
}

}  // namespace

Turn::Turn() {
  takeTurn();
  Inbox::Batch batch = inbox.batch();
  deliverAll(batch);
  // A handler on another thread may be half-way through filling its slot, with finished arrivals
  // behind it: one that this thread has just sent to itself, say.
  for (unsigned attempt = 0; !inbox.isRead(batch); ++attempt) {
    backOff(attempt);
    deliverAll(batch);
  }
}

Turn::~Turn() {
  for (int round = 1;; ++round) {
    Inbox::Batch batch = inbox.batch();
    deliverAll(batch);
    if (round == kRounds) wakeKeeper();
    leaveTurn();
    if (round == kRounds || !inbox.ready() || !tryTakeTurn()) break;
  }
}

}  // namespace sig
