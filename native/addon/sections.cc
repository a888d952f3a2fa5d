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

int openGroup(Thread& thread, GroupId id, SignalSet signals) {
  signals &= platform::catchableSignals();
  SignalSet held = 0;
  bool exiting = false;
  for (bool gaveWay = false;; gaveWay = true) {
    {
      const Lock lock;
      if (gaveWay || !shouldGiveWay(thread, signals & ~thread.held.any())) {
        if (const int error = catchForBlock(signals)) return error;
        addGroup(thread, id, signals);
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

bool closingKills(Thread& thread, GroupId id) {
  const Lock lock;
  const auto group = thread.groups.find(id);
  if (group == thread.groups.end()) return false;
  return killsOnceReleased(state.groups[group->second] & ~state.held.shared() &
                           ~state.subscribed.any());
}

int closeGroup(Thread& thread, GroupId id) {
  SignalSet held = 0;
  SignalSet released = 0;
  int closed = 0;
  bool givesWay = false;
  {
    const Lock lock;
    const SignalSet signals = removeGroup(thread, id);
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
