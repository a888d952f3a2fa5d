#include "delivery/lock.h"

#include <mutex>
#include <utility>

#include "coexist/chaining.h"
#include "coexist/dispositions.h"
#include "coexist/listeners.h"
#include "delivery/fairness.h"
#include "delivery/flood.h"
#include "delivery/routes.h"
#include "delivery/rule.h"
#include "state/blocks.h"

namespace sig {
namespace {

// Never destroyed, like `state`.
std::mutex& mutex = *new std::mutex;

// A thread that waits for the lock takes the turnstile, so a thread that leaves the lock and comes
// straight back has to queue behind it. Otherwise the keeper could shut everyone out for as long as
// a flood lasts.
std::mutex& turnstile = *new std::mutex;
std::atomic<int> waiters{0};

SignalSet blockedBefore = 0;
SignalSet waitingBefore = 0;
Floods floods;

void acquire() {
  if (waiters.load() != 0 || !mutex.try_lock()) {
    waiters.fetch_add(1);
    const std::lock_guard queued(turnstile);
    mutex.lock();
    waiters.fetch_sub(1);
  }
  blockedBefore |= state.blocked();
}

void deliverPending() {
  while (const auto call = deliverUnblocked()) {
    publishRoutes();
    mutex.unlock();  // another library's handler may block, or never return
    coexist::replayNative(*call);
    acquire();
  }
}

// Delivers only what has arrived by now, so that no flood traps the caller.
void emptyInbox() {
  Inbox::Batch batch = inbox.batch();
  batch.merges = floods.current();
  const SignalSet overflowed = batch.overflowed;
  const Nanoseconds begunAt = overflowed != 0 ? now() : 0;
  // A handler on another thread may be half-way through filling its cell of the inbox.
  spinUntil([&] {
    for (Arrival arrival; inbox.pop(batch, arrival); deliverPending()) admit(arrival);
    return inbox.isRead(batch);
  });
  if (overflowed != 0) floods.note(overflowed, begunAt);
}

// Returns whether the routes have changed.
bool followChanges() {
  deliverPending();
  if (std::exchange(waitingBefore, state.waiting()) != state.waiting()) announce();  // sigpending
  const SignalSet unblocked = blockedBefore & ~state.blocked();
  blockedBefore = state.blocked();
  for (const auto& thread : state.threads) {
    if ((thread->unread.any() & unblocked) != 0) notify(*thread);
    if (thread->queuesBehind != 0 &&
        (thread->queuesBehind & ~keepingFairSectionsOut(*thread)) != 0) {
      thread->queuesBehind = 0;
      wakeForMaintenance(*thread);
    }
  }
  coexist::updateKernelFlags();
  coexist::updateListeners();
  watchForStarvation();
  return publishRoutes();
}

}  // namespace

void settle() {
  // What arrived under the old routes may have woken nobody.
  if (!followChanges() || inbox.isEmpty()) return;
  emptyInbox();
  if (followChanges() && !inbox.isEmpty()) board.keeper.wake();
}

Lock::Lock(For purpose) : settles_(purpose == For::Change) {
  acquire();
  if (inbox.isEmpty()) return;
  settles_ = true;
  emptyInbox();
}

Lock::~Lock() {
  if (settles_) settle();
  mutex.unlock();
}

}  // namespace sig
