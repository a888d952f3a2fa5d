#include "addon/sections.h"

#include "coexist/chaining.h"
#include "coexist/dispositions.h"
#include "coexist/listeners.h"
#include "delivery/commit.h"
#include "delivery/giving_way.h"
#include "delivery/lock.h"
#include "delivery/rule.h"
#include "os/kernel_mask.h"
#include "state/blocks.h"

namespace sig {

int openHold(Thread& thread, HoldId id, SignalSet signals) {
  signals &= platform::catchableSignals();
  SignalSet held = 0;
  bool exiting = false;
  for (bool gaveWay = false;; gaveWay = true) {
    {
      const Lock lock;
      if (gaveWay || !shouldGiveWay(thread, signals & ~thread.held.any())) {
        if (const int error = catchForBlock(signals)) return error;
        addHold(thread, id, signals);
        commit(thread);
        held = thread.held.any();
        exiting = state.isEndingUnder(thread);
        break;
      }
    }
    giveWay(thread, signals);
  }
  maskTerminalAccess(Blocker::Sections, held);
  return exiting ? -1 : 0;
}

bool queueBehind(Thread& thread, SignalSet signals) {
  const Lock lock;
  const SignalSet waiting = signals & keepingFairSectionsOut(thread);
  thread.queuesBehind |= waiting;
  return waiting != 0;
}

bool closingKills(Thread& thread, HoldId id) {
  const Lock lock;
  const auto hold = thread.holds.find(id);
  if (hold == thread.holds.end()) return false;
  return killsOnceReleased(state.holds[hold->second] & ~state.held.shared() &
                           ~state.subscribed.any());
}

int closeHold(Thread& thread, HoldId id) {
  SignalSet held = 0;
  SignalSet released = 0;
  int closed = 0;
  bool givesWay = false;
  {
    const Lock lock;
    const SignalSet signals = removeHold(thread, id);
    settle();
    commit(thread);
    held = thread.held.any();
    released = signals & ~(held | thread.masked);
    if (released != 0) closed |= kUnblocked;
    if (&thread == state.main && (released & coexist::dueToListeners()) != 0) {
      closed |= kListenersDue;
    }
    givesWay = shouldGiveWay(thread, released);
  }
  maskTerminalAccess(Blocker::Sections, held);
  if (givesWay) giveWay(thread, released);
  return closed;
}

}  // namespace sig
