// Critical sections. The core sees them in groups (state/blocks.h).
#include "coexist/listeners.h"
#include "delivery/commit.h"
#include "delivery/fairness.h"
#include "delivery/giving_way.h"
#include "delivery/lock.h"
#include "delivery/rule.h"
#include "napi/bind.h"
#include "os/kernel_mask.h"
#include "state/blocks.h"

namespace sig {
namespace {

// Returns 0 or an errno; or -1 if the group is open, but the thread must first `awaitExit`
// (loop/ending/exit_gate.cc).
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

// For a fair section: whether one of these signals waits behind other sections. If so, the thread
// is woken for maintenance when its fair sections may start.
bool queueBehind(Thread& thread, SignalSet signals) {
  const Lock lock;
  const SignalSet waiting = signals & keepingFairSectionsOut(thread);
  thread.queuesBehind |= waiting;
  return waiting != 0;
}

// Whether closing this group would release a signal that kills.
bool closingKills(Thread& thread, GroupId id) {
  const Lock lock;
  const auto group = thread.groups.find(id);
  if (group == thread.groups.end()) return false;
  return killsOnceReleased(state.groups[group->second] & ~state.held.shared() &
                           ~state.subscribed.any());
}

// Closes the group, delivers the signals that it was the last to hold, and returns `Closed` bits.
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

}  // namespace

void addSectionCalls(Table& table) {
  table.add<openGroup>("openGroup");
  table.add<closeGroup>("closeGroup");
  table.add<closingKills>("closingKills");
  table.add<queueBehind>("queueBehind");
}

}  // namespace sig
