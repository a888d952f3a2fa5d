#include "delivery/giving_way.h"

#include "coexist/listeners.h"
#include "delivery/lock.h"
#include "os/waiting.h"

namespace sig {

bool shouldGiveWay(const Thread& thread, SignalSet signals) {
  bool should = false;
  for (const auto& other : state.threads) {
    if (other.get() == &thread) continue;
    SignalSet due = other->running | (other->dueSignals & ~state.blocked());
    if (other.get() == state.main) due |= coexist::dueToListeners();
    if ((due & signals) != 0 && other->rightOfWay.lasts()) should = true;
  }
  return should;
}

void giveWay(const Thread& thread, SignalSet signals) {
  // Each new signal renews the other thread's right of way, so a flood needs a limit of its own.
  const Nanoseconds giveUpAt = now() + RightOfWay::kForNewWork;
  while (now() < giveUpAt) {
    nap(100'000);
    const Lock lock;
    if (!shouldGiveWay(thread, signals)) return;
  }
}

}  // namespace sig
