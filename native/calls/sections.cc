#include "calls/sections.h"

#include "calls/commit.h"
#include "coexist/dispositions.h"
#include "coexist/listeners.h"
#include "delivery/lock.h"
#include "os/kernel_mask.h"
#include "state/blocks.h"

namespace sig {
namespace {

// Whether opening and closing this hold would have nothing to do but hold.
bool canLatch(SignalSet signals) {
  SignalSet needsCall = coexist::unreadyForBlock() | kStopRequests | state.interrupting |
                        state.waiting() | coexist::owedToListeners();
  for (const auto& thread : state.threads) needsCall |= thread->dueSignals;
  return signals != 0 && (signals & needsCall) == 0;
}

}  // namespace

int openHold(Thread& thread, HoldId id, SignalSet signals) {
  signals &= platform::catchableSignals();
  SignalSet held = 0;
  {
    const Lock lock;
    if (const int error = catchForBlock(signals)) return error;
    addHold(thread, id, signals);
    commit(thread);
    held = thread.held.any();
  }
  maskTerminalAccess(Blocker::Sections, held);
  return 0;
}

int closeHold(Thread& thread, HoldId id) {
  SignalSet held = 0;
  int closed = 0;
  {
    const Lock lock;
    const SignalSet signals = removeHold(thread, id);
    settle();
    commit(thread);
    if ((signals & ~(thread.held.any() | thread.masked)) != 0) closed |= kUnblocked;
    if (canLatch(signals) && grantLatch(thread, id, signals)) closed |= kLatched;
    held = thread.held.any();
  }
  maskTerminalAccess(Blocker::Sections, held);
  return closed;
}

}  // namespace sig
